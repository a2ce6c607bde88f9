// Serial line settings, and the way people write them: "9600,8N1".
#pragma once

#include <string>
#include <string_view>

#include "base/error.hpp"
#include "base/time.hpp"

namespace bustap {

struct LineSettings {
  std::uint32_t baud = 9600;
  std::uint8_t data_bits = 8;
  char parity = 'N';
  std::uint8_t stop_bits = 1;

  constexpr int character_bits() const { return 1 + data_bits + (parity == 'N' ? 0 : 1) + stop_bits; }
  constexpr Nanos character_time() const { return (character_bits() * kSecond + baud / 2) / baud; }
  bool operator==(const LineSettings&) const = default;
};

// The character format may be left out, and is then 8N1.
Result<LineSettings> parse_line_settings(std::string_view text);

std::string to_string(const LineSettings& line);

}  // namespace bustap
