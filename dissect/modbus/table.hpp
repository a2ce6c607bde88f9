// The four data tables of a Modbus device.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bustap {

enum class Table : std::uint8_t { coil, discrete, input, holding };

inline constexpr std::array<Table, 4> kTables{Table::coil, Table::discrete, Table::input, Table::holding};
inline constexpr std::array<std::string_view, 4> kTableNames{"coil", "discrete", "input", "holding"};

constexpr std::size_t index_of(Table table) { return static_cast<std::size_t>(table); }
constexpr std::string_view name_of(Table table) { return kTableNames[index_of(table)]; }
constexpr bool holds_bits(Table table) { return table == Table::coil || table == Table::discrete; }
constexpr bool is_writable(Table table) { return table == Table::coil || table == Table::holding; }

}  // namespace bustap
