// Creates a file to write results to.
#pragma once

#include <vector>

#include "capture/live/tap.hpp"

namespace bustap {

// Refuses a file that exists, unless `overwrite`, and always refuses a device that could be a bus.
Result<Descriptor> create_output_file(const std::string& path, bool overwrite);

// Fails if the file is one of the sources, under whatever name. "-" is standard output, or standard input.
Result<> refuse_source(const std::string& path, const std::vector<std::string>& sources);

}  // namespace bustap
