// The fields of a record that a filter can name.
#pragma once

#include <span>
#include <string>
#include <variant>
#include <vector>

#include "dissect/semantics/frame_values.hpp"

namespace bustap {

using Operand = std::variant<double, std::string>;

// What a filter is asked about: a frame, or one of its values.
struct Subject {
  const Frame& frame;
  LazyValues& values;
  const Value* value = nullptr;
};

struct FilterField {
  enum class Type : std::uint8_t { number, seconds, boolean, text, hex };
  std::string_view name;
  Type type;
  // Adds what the field holds: nothing if it does not apply, and several operands if it is a list.
  void (*get)(const Subject& subject, std::vector<Operand>& operands);
  std::span<const std::string_view> choices;  // empty if any text can occur
};

std::span<const FilterField> filter_fields();

// A value's number, and its text or flags.
void add_operands(const Value& value, std::vector<Operand>& operands);

}  // namespace bustap
