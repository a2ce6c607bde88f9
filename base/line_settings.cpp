#include "base/line_settings.hpp"

#include "base/text.hpp"

namespace bustap {

Result<LineSettings> parse_line_settings(std::string_view text) {
  constexpr std::int64_t kSlowest = 50;
  constexpr std::int64_t kFastest = 50'000'000;
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const auto baud = parse_integer(text.substr(0, digits));
  if (!baud || *baud < kSlowest || *baud > kFastest) {
    return fail("{} does not start with a baud rate from {} to {}; write it like 9600,8N1", quote(text), kSlowest,
                kFastest);
  }
  std::string format = to_lower(text.substr(digits));
  std::erase_if(format, [](char c) { return c == ',' || c == '-' || c == '/' || c == ':' || c == ' '; });
  if (format.empty()) format = "8n1";
  const bool known = format.size() == 3 && (format[0] == '7' || format[0] == '8') &&
                     std::string_view("neoms").find(format[1]) != std::string_view::npos &&
                     (format[2] == '1' || format[2] == '2');
  if (!known) {
    return fail(
        "{} has no valid character format: 7 or 8 data bits, parity N, E, O, M or S, and 1 or 2 stop bits, "
        "as in 9600,8N1",
        quote(text));
  }
  return LineSettings{.baud = static_cast<std::uint32_t>(*baud),
                      .data_bits = static_cast<std::uint8_t>(format[0] - '0'),
                      .parity = static_cast<char>(format[1] - 'a' + 'A'),
                      .stop_bits = static_cast<std::uint8_t>(format[2] - '0')};
}

std::string to_string(const LineSettings& line) {
  return fmt::format("{},{}{}{}", line.baud, line.data_bits, line.parity, line.stop_bits);
}

}  // namespace bustap
