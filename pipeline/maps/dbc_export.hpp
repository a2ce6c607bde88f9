// Writes the CAN messages of a map as a DBC file.
#pragma once

#include <string>

#include "dissect/semantics/device_map.hpp"

namespace bustap {

// The file's bytes. `warn` is told what DBC cannot say.
Result<std::string> write_dbc(const DeviceMap& map, const Warn& warn);

}  // namespace bustap
