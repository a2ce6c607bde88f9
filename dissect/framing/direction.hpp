// Tells a request from a response where the bytes allow both, and a request from its echo.
#pragma once

#include "dissect/framing/frame_finder.hpp"

namespace bustap {

struct Direction {
  Kind kind = Kind::request;
  bool echo = false;
};

Direction direction_of(const Reading& reading, Position at, const TimeSpan& span, const StreamView& stream,
                       FrameFinder& finder);

}  // namespace bustap
