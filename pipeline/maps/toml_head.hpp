// The head of a TOML map: its version, title, and the rules that identify its device.
#pragma once

#include "dissect/semantics/map_catalog.hpp"
#include "pipeline/maps/map_text.hpp"
#include "pipeline/maps/toml_entry.hpp"

namespace bustap {

Result<toml::table> parse_toml(std::string_view text, const std::string& origin);

MapHead read_head(const std::string& name, const Entry& file);

}  // namespace bustap
