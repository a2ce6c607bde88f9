// Finds a serial line's baud rate and character format by listening.
#pragma once

#include <optional>

#include "capture/live/serial_port.hpp"

namespace bustap {

// What a port that was set to `listening` heard. The line's true settings, if it holds sound frames.
std::optional<LineSettings> judge_sample(const SerialData& sample, const LineSettings& listening);

struct DetectedLine {
  LineSettings line;
  std::vector<EarlyRead> heard;
};

struct Detection {
  std::optional<DetectedLine> found;
  std::string verdict;  // why not: the line was silent for `patience`, or nothing fits. Empty if the run was stopped
};

// Leaves the port at the settings that it found.
Result<Detection> detect_line(SerialPort& port, Nanos patience, const SourceContext& context);

}  // namespace bustap
