#include "dissect/filter/filter.hpp"

#include "base/text.hpp"

namespace bustap {
namespace {

bool relates(double number, Relation relation, const Literal& literal) {
  if (!literal.range) return false;
  const auto [least, most] = *literal.range;
  switch (relation) {
    case Relation::less: return number < least;
    case Relation::at_most: return number <= least;
    case Relation::greater: return number > least;
    case Relation::at_least: return number >= least;
    default: return number >= least && number <= most;
  }
}

bool relates(const std::string& text, Relation relation, const Literal& literal, bool hex) {
  const std::string lower = to_lower(text);
  if (relation == Relation::matches) return matches_pattern(literal.text, lower);
  if (relation != Relation::contains) return relation <= Relation::unequal && lower == literal.text;
  std::size_t at = lower.find(literal.text);
  while (hex && at != std::string::npos && at % 2 != 0) at = lower.find(literal.text, at + 1);
  return at != std::string::npos;
}

}  // namespace

Result<Filter> Filter::parse(std::string_view text, const MapCatalog& maps) {
  Filter filter;
  if (trim(text).empty()) return filter;
  // A map that was not given may yet be identified, so its names count too. It is loaded only if the name is not found
  // sooner.
  const auto value_names = [&](std::string_view wanted) {
    std::vector<std::string_view> names;
    const auto add = [&](const DeviceMap* map) {
      if (map != nullptr) map->for_each_point([&](const Point& point) { names.emplace_back(point.name); });
    };
    for (const MapAssignment& assigned : maps.assigned) add(assigned.map);
    for (const MapHead& head : maps.candidates) {
      if (!head.identify.empty() && std::ranges::find(names, wanted) == names.end()) add(maps.load(head.name));
    }
    return names;
  };
  auto expression = parse_filter(text, value_names);
  if (!expression) return failure(expression);
  filter.collect_names(*expression);
  filter.expression_ = std::move(*expression);
  return filter;
}

void Filter::collect_names(const Expression& expression) {
  if (expression.type == Expression::Type::test && expression.field == nullptr)
    named_values_.push_back(expression.name);
  if (expression.type == Expression::Type::negation) return;
  for (const Expression& part : expression.parts) collect_names(part);
}

bool Filter::matches(const Frame& frame, LazyValues& values, const Value& value) {
  if (!named_values_.empty() && std::ranges::find(named_values_, value.name()) == named_values_.end()) return false;
  return !expression_ || holds(*expression_, {.frame = frame, .values = values, .value = &value});
}

bool Filter::holds(const Expression& expression, const Subject& subject) {
  const auto part_holds = [&](const Expression& part) { return holds(part, subject); };
  switch (expression.type) {
    case Expression::Type::all: return std::ranges::all_of(expression.parts, part_holds);
    case Expression::Type::any: return std::ranges::any_of(expression.parts, part_holds);
    case Expression::Type::negation: return !part_holds(expression.parts.front());
    default: return passes(expression, subject);
  }
}

bool Filter::passes(const Expression& test, const Subject& subject) {
  operands_.clear();
  bool present = false;
  if (test.field != nullptr) {
    test.field->get(subject, operands_);
    const bool boolean = test.field->type == FilterField::Type::boolean;
    present = boolean ? std::ranges::count(operands_, Operand(1.0)) > 0 : !operands_.empty();
  } else {
    for (const Value& value : subject.values.of(subject.frame)) {
      if (value.name() != test.name) continue;
      present = true;
      add_operands(value, operands_);
    }
  }
  if (test.relation == Relation::present) return present;
  const bool hex = test.field != nullptr && test.field->type == FilterField::Type::hex;
  const bool some_relate = std::ranges::any_of(operands_, [&](const Operand& operand) {
    return std::ranges::any_of(test.literals, [&](const Literal& literal) {
      const auto* number = std::get_if<double>(&operand);
      return number != nullptr ? relates(*number, test.relation, literal)
                               : relates(std::get<std::string>(operand), test.relation, literal, hex);
    });
  });
  return test.relation == Relation::unequal ? !operands_.empty() && !some_relate : some_relate;
}

}  // namespace bustap
