#include "pipeline/maps/dbc_scanner.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"

namespace bustap {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

constexpr auto kKeywords = std::to_array<std::string_view>({"SG_",
                                                            "BO_",
                                                            "CM_",
                                                            "BA_",
                                                            "VAL_",
                                                            "VERSION",
                                                            "NS_",
                                                            "NS_DESC_",
                                                            "BS_",
                                                            "BU_",
                                                            "EV_",
                                                            "BA_DEF_",
                                                            "BA_DEF_DEF_",
                                                            "CAT_DEF_",
                                                            "CAT_",
                                                            "FILTER",
                                                            "EV_DATA_",
                                                            "ENVVAR_DATA_",
                                                            "SGTYPE_",
                                                            "SGTYPE_VAL_",
                                                            "BA_DEF_SGTYPE_",
                                                            "BA_SGTYPE_",
                                                            "SIG_TYPE_REF_",
                                                            "VAL_TABLE_",
                                                            "SIG_GROUP_",
                                                            "SIG_VALTYPE_",
                                                            "SIGTYPE_VALTYPE_",
                                                            "BO_TX_BU_",
                                                            "BA_DEF_REL_",
                                                            "BA_REL_",
                                                            "BA_DEF_DEF_REL_",
                                                            "BU_SG_REL_",
                                                            "BU_EV_REL_",
                                                            "BU_BO_REL_",
                                                            "SG_MUL_VAL_"});

constexpr bool is_blank(char c) { return c != '\n' && static_cast<std::uint8_t>(c) <= ' '; }
constexpr bool is_mark(char c) { return std::string_view(":;,|@()[]\"\n").find(c) != kNowhere; }

// The only escape of the format is \" for a quote.
std::string unescaped(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (!text.substr(at).starts_with("\\\"")) plain += text[at];
  }
  return plain;
}

}  // namespace

bool DbcScanner::is_keyword(std::string_view word) { return std::ranges::find(kKeywords, word) != kKeywords.end(); }

void DbcScanner::move_to(std::size_t place) {
  line_ += static_cast<std::size_t>(std::ranges::count(text_.substr(at_, place - at_), '\n'));
  at_ = place;
  first_on_line_ = false;
}

std::size_t DbcScanner::after_blanks(std::size_t place) const {
  while (place < text_.size() && is_blank(text_[place])) ++place;
  return place;
}

bool DbcScanner::is_line_end(std::size_t place) const {
  const std::string_view rest = text_.substr(after_blanks(place));
  return rest.empty() || rest.starts_with('\n') || rest.starts_with("//");
}

void DbcScanner::skip_space() {
  while (at_ < text_.size() && is_line_end(at_)) {
    move_to(std::min(text_.find('\n', at_), text_.size() - 1) + 1);
    first_on_line_ = true;
  }
  at_ = after_blanks(at_);
}

// A backslash takes the next character with it, as in a text, so that both agree on which quotes count.
std::string_view DbcScanner::word_at(std::size_t place) const {
  const std::string_view rest = text_.substr(place);
  std::size_t end = 0;
  while (end < rest.size() && !is_blank(rest[end]) && !is_mark(rest[end]) && !rest.substr(end).starts_with("//")) {
    end += rest.substr(end).starts_with("\\\"") || rest.substr(end).starts_with("\\\\") ? 2U : 1U;
  }
  return rest.substr(0, end);
}

std::optional<std::string_view> DbcScanner::start_statement() {
  for (skip_space(); at_ < text_.size() && text_[at_] == ';'; skip_space()) move_to(at_ + 1);
  if (at_ == text_.size()) return std::nullopt;
  statement_line_ = line_;
  first_on_line_ = false;
  open_text_ = false;
  const std::size_t start = at_;
  skip_part();
  return text_.substr(start, at_ - start);
}

bool DbcScanner::at_statement_end() {
  skip_space();
  return at_ == text_.size() || text_[at_] == ';' || (first_on_line_ && is_keyword(word_at(at_)));
}

bool DbcScanner::accept(char mark) {
  if (at_statement_end() || text_[at_] != mark) return false;
  move_to(at_ + 1);
  return true;
}

std::string_view DbcScanner::word() {
  const std::string_view found = at_statement_end() ? std::string_view{} : word_at(at_);
  if (!found.empty()) move_to(at_ + found.size());
  return found;
}

std::optional<double> DbcScanner::real() {
  const auto number = at_statement_end() ? std::nullopt : parse_real(word_at(at_));
  if (number) word();
  return number;
}

// Files made from spreadsheets have 8.0 for 8.
std::optional<std::int64_t> DbcScanner::integer() {
  if (at_statement_end()) return std::nullopt;
  auto number = parse_integer(word_at(at_));
  if (const auto written = parse_real(word_at(at_));
      !number && written && std::abs(*written) < 1e18 && *written == std::trunc(*written)) {
    number = static_cast<std::int64_t>(*written);
  }
  if (number) word();
  return number;
}

// The closing quote, or else the end of the line before the next statement. A text may have lines that look like
// statements, but only if its first quote after them ends a statement.
std::size_t DbcScanner::end_of_text(bool last) const {
  std::size_t next_statement = kNowhere;
  bool within_escaped_quotes = false;
  for (std::size_t at = at_ + 1; at < text_.size(); ++at) {
    const std::string_view rest = text_.substr(at);
    if (rest.starts_with('\n')) {
      if (next_statement == kNowhere && is_keyword(word_at(after_blanks(at + 1)))) next_statement = at;
    } else if (rest.starts_with("\\\\")) {
      ++at;
    } else if (rest.starts_with("\\\"")) {
      // As in "C:\logs\";
      if (!within_escaped_quotes && rest.starts_with("\\\";") && is_line_end(at + 3)) return at + 1;
      within_escaped_quotes = !within_escaped_quotes;
      ++at;
    } else if (rest.starts_with('"')) {
      if (is_line_end(at + 1) || text_[after_blanks(at + 1)] == ';') return at;
      if (next_statement != kNowhere) break;
      if (!last) return at;
    }
  }
  return std::min(next_statement, text_.size());
}

std::optional<std::string> DbcScanner::quoted(bool last) {
  if (at_statement_end() || text_[at_] != '"') return std::nullopt;
  const std::size_t end = end_of_text(last);
  const std::string_view content = text_.substr(at_ + 1, end - at_ - 1);
  const bool closed = text_.substr(end).starts_with('"');
  open_text_ = open_text_ || !closed;
  move_to(closed ? end + 1 : end);
  return unescaped(content);
}

void DbcScanner::skip_part() {
  if (!text()) move_to(at_ + std::max<std::size_t>(word_at(at_).size(), 1));
}

void DbcScanner::skip_line() {
  while (!at_statement_end() && !first_on_line_ && word_at(at_) != "SG_") {
    // A list of receivers can go on in the next line.
    if (accept(','))
      word();
    else
      skip_part();
  }
}

void DbcScanner::skip_statement() {
  while (!at_statement_end()) skip_part();
}

}  // namespace bustap
