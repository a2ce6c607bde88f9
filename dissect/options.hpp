// What the user can tell the engine in place of what it would infer.
#pragma once

#include <optional>

#include "capture/record.hpp"

namespace bustap {

enum class Framing : std::uint8_t { automatic, rtu, ascii, mbap };

struct EngineOptions {
  std::optional<LineSettings> line;
  Framing framing = Framing::automatic;
  std::optional<Nanos> frame_gap;  // a silence this long always ends a frame
  std::optional<Nanos> timeout;    // how long the master waits for a reply
  std::optional<std::uint32_t> can_bitrate;
  bool for_report = false;  // also keep the poll table and the alarm log, which only a report shows
};

}  // namespace bustap
