// What register lists call types, tables, byte orders and access.
#pragma once

#include <bitset>

#include "dissect/modbus/table.hpp"
#include "dissect/semantics/point.hpp"

namespace bustap {

using TableSet = std::bitset<kTables.size()>;

inline TableSet only(Table table) { return TableSet().set(index_of(table)); }
inline TableSet register_tables() { return only(Table::holding) | only(Table::input); }
inline TableSet bit_tables() { return only(Table::coil) | only(Table::discrete); }

struct ListedType {
  ValueType type = ValueType::unsigned_int;
  std::size_t size = 0;        // bytes; 0 where the word leaves it open, as "unsigned" and "string" do
  std::size_t usual_size = 2;  // if the row does not say either; 0 for text
  bool boolean = false;
  std::optional<ByteOrder> order;  // as in "float32 CDAB"
};

std::optional<ListedType> parse_type_word(std::string_view cell);
std::optional<Access> parse_access_word(std::string_view cell);

// "little-endian" is DCBA as a byte order, and CDAB as a word order.
std::optional<ByteOrder> parse_order_word(std::string_view cell, bool of_words);

// These three give no table for a text that they do not know.
TableSet parse_table_word(std::string_view cell);
TableSet parse_function_codes(std::string_view cell);
TableSet tables_in_heading(std::string_view heading);

bool is_reserved_word(std::string_view cell);

}  // namespace bustap
