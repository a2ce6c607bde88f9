// The named values in a frame. They are decoded only when a client asks for them.
#pragma once

#include <vector>

#include "dissect/frame.hpp"
#include "dissect/modbus/pdu.hpp"
#include "dissect/semantics/device_map.hpp"
#include "dissect/semantics/value.hpp"

namespace bustap {

enum class Wanted : std::uint8_t {
  named,
  with_raw,  // also registers that have no name or hold part of a value, as `holding_258`
  alarms,    // only the device's own faults and warnings
};

// Replaces the content of `values`, in order of address.
void decode_values(const Frame& frame, Wanted wanted, std::vector<Value>& values);

// Keeps what later frames' meanings depend on.
void remember_values(const Frame& frame, const DeviceMap& map, DeviceMemory& memory);

// The points that lie at least in part within these registers or bits.
std::span<const Point> points_in(const DeviceMap& map, Table table, std::uint32_t address, std::uint32_t count);

// Decodes a frame's values at most once, however many parts of a client want them.
class LazyValues {
 public:
  const std::vector<Value>& of(const Frame& frame) {
    if (frame.n != decoded_) decode_values(frame, Wanted::with_raw, values_);
    decoded_ = frame.n;
    return values_;
  }

 private:
  std::uint64_t decoded_ = 0;
  std::vector<Value> values_;
};

}  // namespace bustap
