// bustap export: a map in the format of another tool.
#include "cli/runtime.hpp"
#include "pipeline/maps/dbc_export.hpp"
#include "pipeline/maps/map_library.hpp"

namespace bustap {

Outcome export_dbc(const Arguments& arguments, Output& out) {
  if (arguments.pipeline.maps.size() != 1) return fail("give one map to export, as in --map ystech-pcs");
  MapLibrary library(log_warning);
  const auto map = library.load(arguments.pipeline.maps.front());
  if (!map) return failure(map);
  const auto dbc = write_dbc(**map, log_warning);
  if (!dbc) return failure(dbc);
  return deliver(*dbc, arguments, out).map([] { return ExitStatus::done; });
}

}  // namespace bustap
