// Creates a file to write results to.
#pragma once

#include "capture/live/tap.hpp"

namespace bustap {

// Refuses a file that exists, unless `overwrite`, and always refuses a device that could be a bus.
Result<Descriptor> create_output_file(const std::string& path, bool overwrite);

}  // namespace bustap
