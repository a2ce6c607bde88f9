// Reads a register list that was saved from a spreadsheet as a map. docs/csv-maps.md has the rules.
#pragma once

#include "pipeline/maps/map_text.hpp"

namespace bustap {

MapResult read_csv_map(const MapText& file, const Warn& warn);

}  // namespace bustap
