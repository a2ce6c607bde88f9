// Numbers as spreadsheets and manuals write them. An error's message follows the quoted cell in a sentence.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/error.hpp"

namespace bustap {

// The digits, marks and exponent that the text starts with.
std::string_view leading_number(std::string_view text);

// 0x0102, 0102H, $0102, &H0102 or 16#0102.
std::optional<std::int64_t> parse_marked_hex(std::string_view text);

// The two ends of "100-101", "100~101", "100..101" or "100 to 101".
std::optional<std::pair<std::string_view, std::string_view>> split_range(std::string_view text);

struct Factor {
  double value = 1;
  bool divides = false;  // written as 1/10 or /10
  std::string_view unit;
};

// "1.000" is one or a thousand, so a file's numbers are read by the decimal mark that its other numbers show.
class NumberStyle {
 public:
  void learn_from(std::string_view cell);

  Result<double> real(std::string_view text) const;
  Result<std::int64_t> whole(std::string_view text) const;

  // 0.1, 1/10, x0.1, /10, 10^-1, or any of these before a unit.
  Result<Factor> factor(std::string_view text) const;

 private:
  bool decimal_point_ = false;
  bool decimal_comma_ = false;
};

}  // namespace bustap
