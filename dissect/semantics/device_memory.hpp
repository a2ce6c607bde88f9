// The values last seen from a device that other values' meanings depend on.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace bustap {

struct Remembered {
  bool known = false;
  std::int64_t raw = 0;
  std::string text;
};

// Indexed by the slots of the device's map.
using DeviceMemory = std::vector<Remembered>;

}  // namespace bustap
