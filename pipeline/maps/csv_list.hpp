// Finds the register list in a CSV file: its separator, its headers, and the rows that describe a point.
#pragma once

#include <deque>

#include "pipeline/maps/csv_header.hpp"
#include "pipeline/maps/csv_numbers.hpp"
#include "pipeline/maps/csv_words.hpp"
#include "pipeline/maps/map_text.hpp"

namespace bustap {

struct ListRow {
  const ListHeader* header = nullptr;
  std::string_view file;
  std::size_t line = 0;
  std::vector<std::string> cells;
  std::string merged_address;  // of the row above, whose register this row is a further bit of
  TableSet tables;             // as its cells or the heading above it say; none if nothing does

  // Empty if the list has no such column, or the cell is blank.
  std::string_view cell(Column column) const;
  bool has(Column column) const { return !cell(column).empty(); }

  // "file:line: column 'TITLE': 'CELL' " and the message.
  std::string remark(Column column, std::string_view message) const;
  tl::unexpected<Error> mistake(Column column, std::string_view message) const {
    return tl::unexpected(Error{remark(column, message)});
  }

  // Says where the error of reading this column's cell lies.
  template <typename T>
  Result<T> placed(Column column, Result<T> result) const {
    return result ? std::move(result) : mistake(column, result.error().message);
  }
};

struct RegisterList {
  std::string title;
  std::deque<ListHeader> headers;
  std::vector<ListRow> rows;
  NumberStyle numbers;
};

Result<> read_register_list(const MapText& file, const Warn& warn, RegisterList& list);

}  // namespace bustap
