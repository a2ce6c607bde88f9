// Reads maps in the project's own format, which docs/map-format.md defines.
#pragma once

#include <functional>

#include "dissect/semantics/map_catalog.hpp"
#include "pipeline/maps/map_text.hpp"

namespace bustap {

// Finds the base that a map names in `extends`.
using FindBase = std::function<Result<MapText>(const std::string& name, const MapText& variant)>;

MapResult read_toml_map(const MapText& file, const FindBase& find_base);

// With `head_comes_first`, the text is read only up to the first table that is no part of the head.
Result<MapHead> read_toml_head(const std::string& name, const std::string& origin, std::string_view text,
                               bool head_comes_first);

}  // namespace bustap
