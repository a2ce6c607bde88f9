// Opens a capture file, whose format is told from its content.
#pragma once

#include <functional>
#include <string>

#include "capture/readers.hpp"

namespace bustap {

// Raw bytes have no signature, and this folder knows no protocol. So the caller says whether bytes hold frames.
using HoldsFrames = std::function<bool(Bytes)>;

// "-" is standard input.
SourceResult open_capture(const std::string& path, SourceContext& context, const HoldsFrames& holds_frames);

}  // namespace bustap
