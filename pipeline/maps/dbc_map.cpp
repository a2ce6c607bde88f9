#include "pipeline/maps/dbc_map.hpp"

namespace bustap {

MapResult read_dbc_map(const MapText& file, const Warn& /*warn*/) { return fail("{}: is not a TOML map", file.origin); }

}  // namespace bustap
