#include "dissect/semantics/point.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace bustap {

std::string_view find_label(const Labels& labels, std::int64_t key) {
  const auto found = std::ranges::lower_bound(labels, key, {}, &Label::key);
  return found != labels.end() && found->key == key ? std::string_view(found->text) : std::string_view{};
}

std::string describe_condition(const Condition& condition) {
  std::vector<std::string> choices = texts_of(condition.ranges, [](const auto& range) {
    const auto [from, to] = range;
    if (from == to) return std::to_string(from);
    if (to == INT64_MAX) return fmt::format("at least {}", from);
    return from == INT64_MIN ? fmt::format("at most {}", to) : fmt::format("{} to {}", from, to);
  });
  for (const std::string& pattern : condition.patterns) choices.push_back(quote(pattern));
  return fmt::format("{} is {}", condition.point.name, join(choices, " or "));
}

std::size_t Format::physical_byte(std::size_t rank) const {
  if (order == ByteOrder::dcba) return size - 1 - rank;
  if (order == ByteOrder::abcd || size % 2 != 0) return rank;
  return order == ByteOrder::badc ? rank ^ 1 : (size - 1 - rank) ^ 1;
}

std::uint8_t Format::mask_at(std::size_t offset) const {
  if (!is_bit_field()) return 0xFF;
  // Each order is its own inverse, so the same mapping leads from a place back to its rank.
  const auto lowest = static_cast<unsigned>(size - 1 - physical_byte(offset)) * 8;
  unsigned mask = 0;
  for (unsigned bit = 0; bit < 8; ++bit) {
    if (lowest + bit >= low_bit && lowest + bit < low_bit + bit_count) mask |= 1U << bit;
  }
  return static_cast<std::uint8_t>(mask);
}

// A DBC file numbers bits upwards within each byte, and starts a big-endian signal at its most significant bit.
std::uint32_t Format::place_like_dbc(unsigned start_bit, unsigned length, bool big_endian) {
  const unsigned skipped = big_endian ? 7 - start_bit % 8 : start_bit % 8;
  order = big_endian ? ByteOrder::abcd : ByteOrder::dcba;
  size = (skipped + length + 7) / 8;
  bit_count = length;
  low_bit = big_endian ? static_cast<unsigned>(size) * 8 - skipped - length : skipped;
  return start_bit / 8;
}

}  // namespace bustap
