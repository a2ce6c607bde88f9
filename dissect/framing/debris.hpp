// Names the bytes between sound frames: stray bytes, damaged frames and noise.
#pragma once

#include "dissect/framing/frame_finder.hpp"

namespace bustap {

struct Debris {
  std::size_t length = 0;
  std::optional<Proto> proto;  // if it is not the line's usual one
  Status status = Status::noise;
  Kind kind = Kind::unknown;
  std::optional<std::uint8_t> unit;
  bool whole = false;  // it has the full length of the frame that it was meant to be
};

// The first piece of the unclaimed bytes from `first` up to `last`. `after_noise` says that they continue a burst.
Debris next_debris(const StreamView& stream, Position first, Position last, bool after_noise);

}  // namespace bustap
