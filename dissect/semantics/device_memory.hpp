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

inline void forget_differences(DeviceMemory& memory, const DeviceMemory& other) {
  for (std::size_t slot = 0; slot < memory.size() && slot < other.size(); ++slot) {
    if (other[slot].known && other[slot].raw != memory[slot].raw) memory[slot].known = false;
  }
}

}  // namespace bustap
