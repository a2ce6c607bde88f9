#include "pipeline/maps/csv_map.hpp"

namespace bustap {

MapResult read_csv_map(const MapText& file, const Warn& /*warn*/) { return fail("{}: is not a TOML map", file.origin); }

}  // namespace bustap
