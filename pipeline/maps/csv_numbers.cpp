#include "pipeline/maps/csv_numbers.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"

namespace bustap {
namespace {

bool remove_start(std::string_view& text, std::initializer_list<std::string_view> starts) {
  const auto* found = std::ranges::find_if(starts, [&](std::string_view start) { return text.starts_with(start); });
  if (found != starts.end()) text = trim(text.substr(found->size()));
  return found != starts.end();
}

// The whole part without its marks, if these divide it into thousands.
std::optional<std::string> ungrouped(std::string_view whole) {
  const std::size_t first = whole.find_first_of(".,' ");
  if (first == std::string_view::npos) return std::string(whole);
  if (first == 0 || first > 3 || whole[0] == '0' || (whole.size() - first) % 4 != 0) return std::nullopt;
  std::string digits(whole.substr(0, first));
  for (std::size_t at = first; at < whole.size(); at += 4) {
    if (whole[at] != whole[first]) return std::nullopt;
    digits += whole.substr(at + 1, 3);
  }
  return digits;
}

std::optional<double> read_with(std::string_view text, char decimal_mark) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  if (text.starts_with('-') || text.starts_with('+')) return std::nullopt;
  const std::size_t mark = text.find(decimal_mark);
  auto digits = ungrouped(text.substr(0, mark));
  if (!digits) return std::nullopt;
  if (mark != std::string_view::npos) digits->append(".").append(text.substr(mark + 1));
  const auto size = parse_real(*digits);
  return size && negative ? -*size : size;
}

}  // namespace

std::string_view leading_number(std::string_view text) {
  const auto digit_at = [&](std::size_t at) { return at < text.size() && is_digit(text[at]); };
  const auto one_of_at = [&](std::string_view set, std::size_t at) {
    return at < text.size() && set.find(text[at]) != std::string_view::npos;
  };
  std::size_t end = one_of_at("+-", 0) ? 1 : 0;
  while (digit_at(end) || (one_of_at(".,' ", end) && digit_at(end + 1))) ++end;
  if (end == 0 || !digit_at(end - 1)) return {};
  if (const std::size_t exponent = end + (one_of_at("+-", end + 1) ? 2 : 1); one_of_at("eE", end)) {
    for (std::size_t at = exponent; digit_at(at); ++at) end = at + 1;
  }
  return text.substr(0, end);
}

std::optional<std::int64_t> parse_marked_hex(std::string_view text) {
  const bool marked = remove_start(text, {"0x", "0X", "$", "&H", "&h", "16#"});
  const bool suffixed = text.ends_with('H') || text.ends_with('h');
  if (suffixed) text = trim(text.substr(0, text.size() - 1));
  return marked || suffixed ? parse_integer("0x" + std::string(text)) : std::nullopt;
}

std::optional<std::pair<std::string_view, std::string_view>> split_range(std::string_view text) {
  for (const std::string_view mark : {"~", "...", "..", "…", " to ", " bis ", "-"}) {
    const std::size_t at = text.find(mark, 1);
    if (at != std::string_view::npos) return std::pair{trim(text.substr(0, at)), trim(text.substr(at + mark.size()))};
  }
  return std::nullopt;
}

void NumberStyle::learn_from(std::string_view cell) {
  const std::string_view number = leading_number(cell.substr(std::min(cell.find_first_of("0123456789"), cell.size())));
  const bool by_point = read_with(number, '.').has_value();
  const bool by_comma = read_with(number, ',').has_value();
  decimal_point_ = decimal_point_ || (by_point && !by_comma);
  decimal_comma_ = decimal_comma_ || (by_comma && !by_point);
}

Result<double> NumberStyle::real(std::string_view text) const {
  if (const auto hex = parse_marked_hex(text)) return static_cast<double>(static_cast<std::uint64_t>(*hex));
  const auto by_point = read_with(text, '.');
  const auto by_comma = read_with(text, ',');
  if (!by_point && !by_comma) return fail("is no number; write it like 10, 0.1 or 0x0A");
  if (!by_point || !by_comma || *by_point == *by_comma) return by_point ? *by_point : *by_comma;
  if (decimal_point_ != decimal_comma_) return decimal_point_ ? *by_point : *by_comma;
  const auto [small, large] =
      std::minmax(*by_point, *by_comma, [](double one, double other) { return std::abs(one) < std::abs(other); });
  return fail("may be {} or {}, and the list's other numbers do not settle its decimal mark; write {:.4f} or {}", small,
              large, small, large);
}

Result<std::int64_t> NumberStyle::whole(std::string_view text) const {
  const auto is_whole = [](std::optional<double> value) {
    return value && *value >= 0 && *value <= UINT32_MAX && *value == std::floor(*value);
  };
  // 40.001 is a whole number in one reading only.
  const std::array readings{read_with(text, '.'), read_with(text, ',')};
  if (std::ranges::count_if(readings, is_whole) == 1)
    return static_cast<std::int64_t>(**std::ranges::find_if(readings, is_whole));
  const auto value = real(text);
  if (!value && readings[0]) return failure(value);
  if (!value || !is_whole(*value)) return fail("is no whole number; write it like 258, 0x0102 or 0102H");
  return static_cast<std::int64_t>(*value);
}

Result<Factor> NumberStyle::factor(std::string_view text) const {
  remove_start(text, {"x", "X", "*", "×"});
  std::vector<double> terms;
  std::string_view operation;
  if (remove_start(text, {"/", "÷"})) {
    terms.push_back(1);
    operation = "/";
  }
  while (terms.size() < 2) {
    const std::string_view number = leading_number(text);
    if (number.empty()) break;
    const auto term = real(number);
    if (!term) return failure(term);
    terms.push_back(*term);
    text = trim(text.substr(number.size()));
    const bool goes_on =
        (text.starts_with('/') || text.starts_with('^')) && !leading_number(trim(text.substr(1))).empty();
    if (!goes_on || !operation.empty()) break;
    operation = text.substr(0, 1);
    text = trim(text.substr(1));
  }
  if (text == "x" || text == "X" || text == "×") text = {};
  const bool unit_follows =
      text.empty() || std::string_view("0123456789.,:/^*+-~=(").find(text[0]) == std::string::npos;
  // A unit has no digits but for a power, as in m3; "0x10", "2x10" or "1 or 10" is something else.
  const bool has_number = std::ranges::any_of(text, [](char c) { return is_digit(c) && c != '2' && c != '3'; });
  if (terms.size() != (operation.empty() ? 1 : 2) || !unit_follows || has_number)
    return fail("is no factor; write it like 0.1, 1/10 or x0.1, or leave it empty");
  Factor result{.value = terms[0], .divides = operation == "/", .unit = text};
  if (result.divides) result.value = terms[1] != 0 ? terms[0] / terms[1] : 0;
  if (operation == "^") result.value = std::pow(terms[0], terms[1]);
  if (!std::isnormal(result.value)) return fail("gives no usable factor; write 1 for none, or 0.1 for tenths");
  return result;
}

}  // namespace bustap
