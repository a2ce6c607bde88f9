// A first map for an unknown device, from what a capture shows of it.
#pragma once

#include <string>

#include "dissect/diagnosis/report.hpp"

namespace bustap {

// TOML with a point for each register and bit that was read or written, and what was seen of it as a comment.
std::string starter_map(const DeviceReport& device);

}  // namespace bustap
