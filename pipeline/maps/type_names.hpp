// The names that map files give to types, byte orders and access.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "dissect/semantics/point.hpp"

namespace bustap {

struct TypeName {
  std::string_view name;
  ValueType type;
  std::size_t size;  // 0: the point says
};

inline constexpr std::array<TypeName, 26> kTypeNames{{
    {"u8", ValueType::unsigned_int, 1},  {"u16", ValueType::unsigned_int, 2},
    {"u24", ValueType::unsigned_int, 3}, {"u32", ValueType::unsigned_int, 4},
    {"u48", ValueType::unsigned_int, 6}, {"u64", ValueType::unsigned_int, 8},
    {"i8", ValueType::signed_int, 1},    {"i16", ValueType::signed_int, 2},
    {"i24", ValueType::signed_int, 3},   {"i32", ValueType::signed_int, 4},
    {"i48", ValueType::signed_int, 6},   {"i64", ValueType::signed_int, 8},
    {"f32", ValueType::real, 4},         {"f64", ValueType::real, 8},
    {"bcd8", ValueType::bcd, 1},         {"bcd16", ValueType::bcd, 2},
    {"bcd32", ValueType::bcd, 4},        {"bcd64", ValueType::bcd, 8},
    {"unix", ValueType::unix_time, 4},   {"string", ValueType::string, 0},
    {"hex", ValueType::hex, 0},          {"version", ValueType::version, 0},
    {"ipv4", ValueType::ipv4, 4},        {"mac", ValueType::mac, 6},
    {"clock", ValueType::clock, 0},      {"bcd_clock", ValueType::bcd_clock, 0},
}};

// In the order of their enumerations.
inline constexpr std::array<std::string_view, 4> kOrderNames{"ABCD", "CDAB", "BADC", "DCBA"};
inline constexpr std::array<std::string_view, 3> kAccessNames{"r", "w", "rw"};
inline constexpr std::array<std::string_view, 3> kAlarmNames{"none", "warning", "fault"};
inline constexpr std::array<std::string_view, 8> kClockPartNames{"_", "YYYY", "YY", "MM", "DD", "hh", "mm", "ss"};

// "u32", "string"; for a bit field, the type of the whole that it is cut from.
inline std::string type_name(const Format& format) {
  for (const TypeName& known : kTypeNames) {
    if (known.type == format.type && (known.size == 0 || known.size == format.size)) return std::string(known.name);
  }
  // A CAN signal that is not aligned can span any number of bytes.
  if (format.type == ValueType::real) return "f" + std::to_string(format.bit_count);
  return (format.type == ValueType::signed_int ? "i" : "u") + std::to_string(format.size * 8);
}

}  // namespace bustap
