// The header row of a register list: which column holds what.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "pipeline/maps/csv_cells.hpp"

namespace bustap {

enum class Column : std::uint8_t {
  address,
  second_address,  // many lists give each address twice: in hex and decimal, or as sent and as a Modicon number
  name,
  description,
  note,
  type,
  size,
  bit,
  scale,
  divisor,
  decimals,
  offset,
  unit,
  access,
  table,
  function,
  byte_order,
  word_order,
  min,
  max,
  values,
  range,
};
inline constexpr std::size_t kColumnCount = static_cast<std::size_t>(Column::range) + 1;

enum class Numbering : std::uint8_t { unstated, wire, one_based, modicon };

// What the title of an address column says about its numbers.
struct AddressTitle {
  Numbering numbering = Numbering::unstated;
  bool hex = false;
  bool decimal = false;
  bool says_address = false;  // and not only "register", which manuals often count from 1
};

std::optional<AddressTitle> parse_address_title(std::string_view title);

struct ListHeader {
  std::size_t line = 0;
  std::vector<std::string> titles;
  std::array<std::optional<std::size_t>, kColumnCount> places;
  std::vector<std::string> unread;  // titles of columns that may matter, but have no meaning here

  const std::optional<std::size_t>& place(Column column) const { return places[static_cast<std::size_t>(column)]; }
  std::optional<std::size_t>& place(Column column) { return places[static_cast<std::size_t>(column)]; }
  const std::string& title(Column column) const { return titles[place(column).value_or(0)]; }
  std::size_t known_columns() const;
};

// Empty unless the row has the title of an address column and one more that is known. `example` is a row below it,
// which tells what a vague title such as "type" stands for.
std::optional<ListHeader> read_header(const CellRow& row, const CellRow& example = {});

}  // namespace bustap
