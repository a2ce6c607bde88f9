// Reads what the bits of a row in a register list mean: scale, unit, labels, limits and access.
#pragma once

#include "pipeline/maps/csv_list.hpp"

namespace bustap {

// `format` has its type and size already.
Result<> read_row_meaning(const ListRow& row, const NumberStyle& numbers, const Warn& warn, Format& format);

// Manuals disagree on whether a "scale" or a "gain" of 10 multiplies. Warns where the numbers suggest the other way.
void check_scale_direction(const RegisterList& list, const Warn& warn);

// A cell's text on one line.
std::string one_line(std::string_view text);

}  // namespace bustap
