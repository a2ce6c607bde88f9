#include "dissect/filter/expression.hpp"

#include "base/text.hpp"

namespace bustap {
namespace {

constexpr int kMaxNesting = 100;

struct Token {
  enum class Type : std::uint8_t { end, word, quoted, symbol };
  Type type = Type::end;
  std::string text;
  std::size_t at = 0;
  std::size_t length = 1;
};

constexpr auto kSymbols = std::to_array<std::string_view>(
    {"&&", "||", "==", "!=", "<=", ">=", "..", "<", ">", "!", "(", ")", "{", "}", ",", "~", "=", "&", "|"});
constexpr auto kRelations = std::to_array<std::pair<std::string_view, Relation>>({{"==", Relation::equal},
                                                                                  {"!=", Relation::unequal},
                                                                                  {"<", Relation::less},
                                                                                  {"<=", Relation::at_most},
                                                                                  {">", Relation::greater},
                                                                                  {">=", Relation::at_least},
                                                                                  {"contains", Relation::contains},
                                                                                  {"~", Relation::matches},
                                                                                  {"matches", Relation::matches}});

std::optional<double> number_of(std::string_view word) {
  if (const auto whole = parse_integer(word)) {
    return word.starts_with('-') ? static_cast<double>(*whole)
                                 : static_cast<double>(static_cast<std::uint64_t>(*whole));
  }
  if (const auto real = parse_real(word)) return real;
  if (word == "true" || word == "false") return word == "true" ? 1 : 0;
  const auto duration = parse_duration(word);
  return duration ? std::optional(to_seconds(*duration)) : std::nullopt;
}

bool is_raw_register(std::string_view name) {
  const std::size_t mark = name.find('_');
  return mark != std::string_view::npos && std::ranges::count(kTableNames, name.substr(0, mark)) > 0 &&
         mark + 1 < name.size() && std::ranges::all_of(name.substr(mark + 1), is_digit);
}

// The first mistake is kept, and ends the input, so that every rule simply returns.
class Parser {
 public:
  Parser(std::string_view text, const ValueNames& value_names) : text_(text), value_names_(value_names) { advance(); }

  Result<Expression> parse() {
    Expression expression = any(0);
    if (token_.type != Token::Type::end) {
      const bool single = token_.text == "&" || token_.text == "|";
      mistake(single ? fmt::format("write {0}{0}", token_.text) : "expected && or || here, or the end");
    }
    if (error_) return tl::unexpected(*error_);
    return expression;
  }

 private:
  void mistake(std::string_view message) { mistake_at(token_, message); }

  void mistake_at(const Token& token, std::string_view message) {
    if (!error_) {
      constexpr std::size_t kContext = 60;
      const std::size_t from = token.at > kContext ? token.at - kContext : 0;
      const std::size_t column = display_width(printable(text_.substr(from, token.at - from)));
      error_ = Error{fmt::format("at column {}: {}\n  {}\n  {}{}", display_width(text_.substr(0, token.at)) + 1,
                                 message, printable(text_.substr(from, 2 * kContext)), std::string(column, ' '),
                                 std::string(std::min(token.length, kContext), '^'))};
    }
    at_ = text_.size();
    token_ = {.at = at_};
  }

  std::string_view symbol_at(std::size_t at) const {
    const auto* symbol =
        std::ranges::find_if(kSymbols, [&](std::string_view known) { return text_.substr(at).starts_with(known); });
    return symbol != kSymbols.end() ? *symbol : std::string_view{};
  }

  void advance() {
    while (at_ < text_.size() && is_space(text_[at_])) ++at_;
    token_ = {.at = at_};
    if (at_ == text_.size()) return;
    if (text_[at_] == '"' || text_[at_] == '\'') return read_quoted();
    const std::string_view symbol = symbol_at(at_);
    at_ += symbol.size();
    while (symbol.empty() && at_ < text_.size() && !is_space(text_[at_]) && symbol_at(at_).empty()) ++at_;
    token_.type = symbol.empty() ? Token::Type::word : Token::Type::symbol;
    token_.length = at_ - token_.at;
    token_.text = text_.substr(token_.at, token_.length);
  }

  void read_quoted() {
    const char mark = text_[at_++];
    for (; at_ < text_.size() && text_[at_] != mark; ++at_) {
      if (text_[at_] == '\\' && at_ + 1 < text_.size()) ++at_;
      token_.text += text_[at_];
    }
    if (at_ == text_.size()) return mistake("this quote is never closed");
    token_.type = Token::Type::quoted;
    token_.length = ++at_ - token_.at;
  }

  bool accept(std::string_view text, std::string_view other = {}) {
    const bool found = token_.type != Token::Type::quoted && token_.type != Token::Type::end &&
                       (token_.text == text || token_.text == other);
    if (found) advance();
    return found;
  }

  Expression any(int depth) {
    Expression either{.type = Expression::Type::any};
    do {
      Expression both{.type = Expression::Type::all};
      do {
        both.parts.push_back(unary(depth));
      } while (accept("&&", "and"));
      either.parts.push_back(std::move(both));
    } while (accept("||", "or"));
    return either;
  }

  Expression unary(int depth) {
    if (depth > kMaxNesting) mistake(fmt::format("the filter is nested more than {} deep", kMaxNesting));
    if (accept("!", "not")) {
      Expression negation{.type = Expression::Type::negation};
      negation.parts.push_back(unary(depth + 1));
      return negation;
    }
    const Token opening = token_;
    if (!accept("(")) return test();
    Expression inner = any(depth + 1);
    if (token_.type == Token::Type::end) mistake_at(opening, "this bracket is never closed");
    if (!accept(")")) mistake("expected &&, || or ) here");
    return inner;
  }

  Expression test() {
    Expression test{.name = token_.text};
    resolve(test);
    advance();
    if (token_.type == Token::Type::symbol && token_.text == "=") mistake("write == to compare");
    if (accept("in")) {
      read_set(test);
      return test;
    }
    for (const auto& [symbol, relation] : kRelations) {
      const Token written = token_;
      if (!accept(symbol)) continue;
      test.relation = relation;
      const bool orders = relation >= Relation::less && relation <= Relation::at_least;
      if (test.field != nullptr && orders && test.field->type >= FilterField::Type::text)
        mistake_at(written, fmt::format("'{}' is text, which has no order", test.name));
      test.literals.push_back(literal(test, orders));
      break;
    }
    return test;
  }

  void resolve(Expression& test) {
    if (token_.type != Token::Type::word && token_.type != Token::Type::quoted)
      return mistake("expected the name of a field or value here");
    const auto fields = filter_fields();
    const auto field = std::ranges::find(fields, test.name, &FilterField::name);
    if (field != fields.end() && token_.type == Token::Type::word) test.field = &*field;
    if (test.field != nullptr || is_raw_register(test.name)) return;
    std::vector<std::string_view> known = value_names_(test.name);
    if (std::ranges::find(known, test.name) != known.end()) return;
    std::vector<std::string_view> candidates;
    for (const FilterField& each : fields) candidates.push_back(each.name);
    candidates.insert(candidates.end(), known.begin(), known.end());
    mistake(fmt::format("{} is no field, and no map has a value of that name{}", quote(test.name),
                        did_you_mean(test.name == "unit" ? "unit_id" : test.name, candidates)));
  }

  void read_set(Expression& test) {
    test.relation = Relation::equal;
    if (!accept("{")) return mistake("expected a set here, such as {3, 4} or {1..9}");
    do {
      Literal member = literal(test, false);
      if (member.range && accept("..")) member.range->second = literal(test, true).range.value_or(*member.range).first;
      test.literals.push_back(std::move(member));
      accept(",");
    } while (token_.type == Token::Type::word || token_.type == Token::Type::quoted);
    if (!accept("}")) mistake("expected } here");
  }

  Literal literal(const Expression& test, bool must_be_number) {
    if (token_.type != Token::Type::word && token_.type != Token::Type::quoted)
      mistake("expected a number or a text here");
    Literal literal{.text = to_lower(token_.text)};
    const bool is_text = test.field != nullptr && test.field->type >= FilterField::Type::text;
    if (const auto number = token_.type == Token::Type::word && !is_text ? number_of(literal.text) : std::nullopt)
      literal.range = {*number, *number};
    const bool is_number = test.field != nullptr && !is_text && test.name != "value";
    if ((must_be_number || is_number) && !literal.range) {
      const bool time = test.field != nullptr && test.field->type == FilterField::Type::seconds;
      mistake(fmt::format("expected a number here, such as {}", time ? "50ms or 0.05" : "3 or 0x10"));
    }
    if (test.field != nullptr && test.field->type == FilterField::Type::hex) {
      std::erase_if(literal.text, [](char c) { return c == ' ' || c == ':'; });
      if (literal.text.starts_with("0x")) literal.text.erase(0, 2);
    }
    if (test.field != nullptr && test.relation <= Relation::unequal) check_choice(*test.field, literal.text);
    advance();
    return literal;
  }

  void check_choice(const FilterField& field, const std::string& text) {
    if (field.choices.empty() || std::ranges::find(field.choices, text) != field.choices.end()) return;
    const std::string guess = did_you_mean(text, field.choices);
    const std::string all = join(std::vector<std::string>(field.choices.begin(), field.choices.end()), ", ");
    mistake(
        fmt::format("'{}' is never {}{}", field.name, quote(text), guess.empty() ? "; it is one of " + all : guess));
  }

  std::string_view text_;
  const ValueNames& value_names_;
  std::size_t at_ = 0;
  Token token_;
  std::optional<Error> error_;
};

}  // namespace

Result<Expression> parse_filter(std::string_view text, const ValueNames& value_names) {
  return Parser(text, value_names).parse();
}

}  // namespace bustap
