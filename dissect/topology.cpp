#include "dissect/topology.hpp"

#include <fmt/core.h>

namespace bustap {

Bus& Topology::add_bus(Bus bus) {
  bus.index = buses_.size();
  if (const std::size_t uses = ++name_uses_[bus.name]; uses > 1) bus.name += fmt::format("#{}", uses);
  return buses_.emplace_back(std::move(bus));
}

Bus& Topology::server(const std::string& name) {
  if (const auto known = servers_.find(name); known != servers_.end()) return *known->second;
  const bool full = servers_.size() >= kMaxServers;
  if (full) note_limit(fmt::format("there are more than {} servers; the rest are shown as one bus", kMaxServers));
  const std::string shown = full ? "other servers" : name;
  Bus*& bus = servers_[shown];
  if (bus == nullptr) bus = &add_bus({.name = shown, .medium = Medium::network, .line = {.resolution = kMicrosecond}});
  return *bus;
}

LinkId Topology::open_link() {
  if (free_links_.empty()) return links_++;
  const LinkId link = free_links_.back();
  free_links_.pop_back();
  return link;
}

Device* Topology::device(const Bus& bus, std::optional<std::uint8_t> address, std::size_t variant, bool& added) {
  const std::uint64_t key = std::uint64_t{bus.index} << 32 | variant << 9 | (address ? *address : 0x100U);
  added = false;
  if (const auto known = devices_by_key_.find(key); known != devices_by_key_.end()) return known->second;
  if (devices_.size() == kMaxDevices) {
    note_limit(fmt::format("there are more than {} devices; the rest get no map and no statistics", kMaxDevices));
    return nullptr;
  }
  added = true;
  return devices_by_key_[key] =
             &devices_.emplace_back(Device{.index = devices_.size(), .bus = &bus, .address = address});
}

void Topology::note_limit(const std::string& message) {
  if (std::ranges::find(limits_reached_, message) == limits_reached_.end()) limits_reached_.push_back(message);
}

}  // namespace bustap
