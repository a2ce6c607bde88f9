// The serial ports, CAN interfaces and network interfaces of this machine. None of them is opened.
#pragma once

#include <string>
#include <vector>

namespace bustap {

struct InterfaceInfo {
  std::string source;         // as a command takes it
  std::string stable_source;  // by its /dev/serial/by-id path, which survives replugging
  std::string description;
  std::string state;
};

// `root` is where /sys and /dev are.
std::vector<InterfaceInfo> list_interfaces(const std::string& root = "");

}  // namespace bustap
