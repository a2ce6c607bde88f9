// What the kernel knows of a CAN interface. libsocketcan asks the same, but prints to standard error for a virtual one.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace bustap {

struct CanLink {
  bool is_can = false;
  bool up = false;
  bool is_virtual = false;  // it has no controller, and so no wire
  bool listen_only = false;
  std::optional<std::uint32_t> bitrate;
};

// None if there is no such interface.
std::optional<CanLink> query_can_link(const std::string& interface);

}  // namespace bustap
