// What a SocketCAN error frame says (linux/can/error.h).
#pragma once

#include <string>

#include "base/bytes.hpp"

namespace bustap {

struct CanError {
  bool bus_off = false;
  bool overflow = false;  // the capturing controller dropped frames
  bool fault = false;     // something went wrong on the bus; else a mere change of state, such as a restart
  bool no_ack = false;
};

CanError classify_can_error(std::uint32_t classes, Bytes data);

// "no acknowledgement, bit stuffing error".
std::string describe_can_error(std::uint32_t classes, Bytes data);

}  // namespace bustap
