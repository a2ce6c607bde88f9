// The maps that the engine may apply: those that the user gave, and those that a device can earn by showing what it is.
#pragma once

#include <functional>

#include "dissect/frame.hpp"
#include "dissect/semantics/device_map.hpp"

namespace bustap {

struct MapAssignment {
  std::string bus;  // a bus's name, or a server's address without its port; empty for all
  std::optional<std::uint8_t> unit;
  const DeviceMap* map = nullptr;

  bool covers(const Bus& candidate) const;
};

// Evidence that no other device would give.
struct IdentityRule {
  enum class Type : std::uint8_t { identity_register, device_object, framing, can_ids };
  Type type = Type::identity_register;
  Table table = Table::holding;
  std::uint16_t address = 0;          // of the register, or the id of the object
  std::vector<std::int64_t> numbers;  // the register's values, or the PGNs
  std::vector<std::string> patterns;
  Proto proto = Proto::modbus_saj;
  std::optional<std::uint8_t> source;
  std::optional<std::uint8_t> destination;
};

// The little that is read of a map that is not in use.
struct MapHead {
  std::string name;
  std::string title;
  bool abstract = false;
  std::vector<IdentityRule> identify;
  std::optional<std::uint8_t> usual_unit;
  bool speaks_ascii = false;
  std::array<std::vector<std::pair<std::uint16_t, std::uint16_t>>, 4> usual_addresses;  // by table
};

struct MapCatalog {
  std::vector<MapAssignment> assigned;
  std::vector<MapHead> candidates;
  std::function<const DeviceMap*(const std::string& name)> load;  // null if it fails
};

}  // namespace bustap
