// A device whose registers and messages are filled by the names in its map. It covers what the samples need:
// whole big-endian integers, and strings.
#pragma once

#include <map>

#include "pipeline/maps/map_library.hpp"

namespace bustap::sim {

using NamedValues = std::vector<std::pair<std::string_view, double>>;

class SimulatedDevice {
 public:
  explicit SimulatedDevice(const std::string& map_name);

  void set(const NamedValues& values);
  void set_text(std::string_view name, std::string_view text);

  ByteVector registers(Table table, std::uint16_t address, std::uint16_t count) const;

  // "ID#DATA", as in a candump log.
  std::string can_frame(std::string_view message_name, const NamedValues& values) const;

 private:
  MapLibrary library_;
  const DeviceMap* map_;
  std::map<Table, ByteVector> tables_;
};

}  // namespace bustap::sim
