// Decides what the addresses of a register list mean, and so where each row lies.
#pragma once

#include "pipeline/maps/csv_list.hpp"

namespace bustap {

struct RowPlace {
  TableSet tables;
  std::uint32_t address = 0;  // as sent
  std::size_t registers = 0;  // of a range such as 100-101; otherwise 0
};

// One for each row.
Result<std::vector<RowPlace>> place_rows(const RegisterList& list, const Warn& warn);

}  // namespace bustap
