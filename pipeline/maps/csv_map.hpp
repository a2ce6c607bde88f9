// Reads a CSV file as a map.
#pragma once

#include "pipeline/maps/map_text.hpp"

namespace bustap {

MapResult read_csv_map(const MapText& file, const Warn& warn);

}  // namespace bustap
