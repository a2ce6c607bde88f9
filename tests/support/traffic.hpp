// A simulated master that polls five units at random, with as many troubles as are asked for.
#pragma once

#include "tests/support/wire.hpp"

namespace bustap::sim {

// The troubles are shares of the frames.
struct Traffic {
  Proto proto = Proto::modbus_rtu;
  std::uint32_t baud = 9600;
  std::size_t transactions = 150;
  double unanswered = 0;
  double exceptions = 0;
  double vendor_functions = 0;
  double strays = 0;
  double damage = 0;
  bool keeps_silence = true;  // else frames follow each other at once
};

// The line starts in the middle of a frame.
Wire simulate(const Traffic& traffic, Rng& rng);

}  // namespace bustap::sim
