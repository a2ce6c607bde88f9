// Reads which bits a row of a register list takes: its type, size, byte order and bit field.
#pragma once

#include "pipeline/maps/csv_address.hpp"

namespace bustap {

class LayoutReader {
 public:
  LayoutReader(const RegisterList& list, const Warn& warn);

  // Returns the point's offset in bytes.
  Result<std::uint32_t> read(const ListRow& row, const RowPlace& place, Format& format) const;

 private:
  Result<std::size_t> stated_bytes(const ListRow& row, const RowPlace& place, const ListedType& type) const;
  Result<> read_size(const ListRow& row, const RowPlace& place, const ListedType& type, Format& format) const;
  Result<> read_bits(const ListRow& row, Format& format) const;

  const NumberStyle& numbers_;
  const Warn& warn_;
  std::optional<std::size_t> bits_per_size_;  // what a size of 1 stands for, as the rows with a fixed type show
};

// "int" has 16 bits in a PLC and 32 in C. Warns where the next address leaves room for 32.
void check_open_widths(const RegisterList& list, std::span<const RowPlace> places, const Warn& warn);

}  // namespace bustap
