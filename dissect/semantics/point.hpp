// A named value of a device: where its bits lie, and what they mean.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.hpp"
#include "dissect/semantics/number.hpp"

namespace bustap {

// The numeric types come first.
enum class ValueType : std::uint8_t {
  unsigned_int,
  signed_int,
  real,
  bcd,
  unix_time,
  string,
  hex,
  version,
  ipv4,
  mac,
  clock,
  bcd_clock
};
enum class ByteOrder : std::uint8_t { abcd, cdab, badc, dcba };
enum class Access : std::uint8_t { read, write, read_write };
enum class Alarm : std::uint8_t { none, warning, fault };
enum class ClockPart : std::uint8_t { skip, year, short_year, month, day, hour, minute, second };

constexpr bool is_numeric(ValueType type) { return type <= ValueType::unix_time; }
constexpr bool is_integer(ValueType type) { return type <= ValueType::signed_int; }

struct Label {
  std::int64_t key = 0;  // a raw value, or a bit number
  std::string text;
};
using Labels = std::vector<Label>;  // by key

// Empty if there is none.
std::string_view find_label(const Labels& labels, std::int64_t key);

// A reference to another point by name, which linking resolves.
struct Reference {
  std::string name;
  std::optional<std::size_t> signal;  // in the same CAN message
  std::size_t slot = 0;               // else in the device's memory
};

struct Condition {
  Reference point;
  std::vector<std::pair<std::int64_t, std::int64_t>> ranges;
  std::vector<std::string> patterns;
};

// "work_mode is 2 or 8 to 10"
std::string describe_condition(const Condition& condition);

// All of a point but its name and place, so that repeats can share it.
struct Format {
  ValueType type = ValueType::unsigned_int;
  ByteOrder order = ByteOrder::abcd;
  std::size_t size = 2;  // bytes; up to 9 for a 64-bit CAN signal that is not aligned
  unsigned low_bit = 0;
  unsigned bit_count = 16;
  std::vector<ClockPart> layout;

  Scaling scaling;
  std::optional<Reference> scale_by;
  std::string unit;
  std::shared_ptr<const Labels> enumeration;
  std::shared_ptr<const Labels> flags;
  Alarm alarm = Alarm::none;
  std::vector<std::int64_t> no_data;
  Access access = Access::read_write;
  std::optional<std::pair<double, double>> range;
  std::vector<Condition> when;

  std::string description;
  std::string note;
  std::string origin;  // "file:line", for messages

  bool is_bit_field() const { return is_numeric(type) && bit_count != size * 8; }

  // Where the byte of this significance lies, counting from the most significant.
  std::size_t physical_byte(std::size_t rank) const;

  // The bits that it takes of the byte at this offset.
  std::uint8_t mask_at(std::size_t offset) const;

  // Sets size and bits from a DBC signal's, and returns the offset of its first byte.
  std::uint32_t place_like_dbc(unsigned start_bit, unsigned length, bool big_endian);
};

struct Point {
  std::string name;
  std::uint32_t offset = 0;         // in bytes from the start of the table or frame; a coil takes two, like a register
  Format* format = nullptr;         // owned by the map
  std::optional<std::size_t> slot;  // where it is remembered, if others depend on it
  std::vector<std::size_t> yields_to;  // points on the same bits that are shown instead while their `when` holds

  std::uint32_t end() const { return offset + static_cast<std::uint32_t>(format->size); }
  std::uint16_t address() const { return static_cast<std::uint16_t>(offset / 2); }
  std::uint16_t registers() const { return static_cast<std::uint16_t>((end() + 1) / 2 - offset / 2); }
};

struct PointSet {
  std::vector<Point> points;            // by offset
  std::vector<std::size_t> remembered;  // those that have a slot
};

}  // namespace bustap
