// Tells from its content whether a connection carries Modbus, and in which framing.
#pragma once

#include <optional>

#include "dissect/frame.hpp"
#include "dissect/options.hpp"

namespace bustap {

struct Recognition {
  bool mbap = false;            // else the bytes of a serial line
  Kind kind = Kind::unknown;    // of the message that showed it
  bool conclusive = false;      // else only a header or a checksum holds, and a second such message is wanted
  std::uint32_t signature = 0;  // what a request and its reply have in common
};

// `bytes` run from the start of a segment to the end of one.
std::optional<Recognition> recognise(Bytes bytes, Framing allowed);

}  // namespace bustap
