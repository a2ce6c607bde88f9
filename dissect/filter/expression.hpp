// A filter as a tree, and the parser that makes it. docs/filters.md has the language.
#pragma once

#include <functional>

#include "dissect/filter/fields.hpp"

namespace bustap {

enum class Relation : std::uint8_t { present, equal, unequal, less, at_most, greater, at_least, contains, matches };

// One side of a comparison, or one member of a set.
struct Literal {
  std::optional<std::pair<double, double>> range;  // a single number is both ends
  std::string text;                                // in lower case
};

struct Expression {
  enum class Type : std::uint8_t { test, all, any, negation };
  Type type = Type::test;
  std::vector<Expression> parts;

  const FilterField* field = nullptr;  // null: the value named `name`
  std::string name;
  Relation relation = Relation::present;
  std::vector<Literal> literals;
};

// The names of the values that maps can give. It is asked only for a name that is no field.
using ValueNames = std::function<std::vector<std::string_view>(std::string_view wanted)>;

Result<Expression> parse_filter(std::string_view text, const ValueNames& value_names);

}  // namespace bustap
