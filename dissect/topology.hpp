// Owns the buses, links and devices of a run, each up to a limit.
#pragma once

#include <deque>
#include <unordered_map>
#include <vector>

#include "dissect/frame.hpp"

namespace bustap {

class Topology {
 public:
  static constexpr std::size_t kMaxServers = 4096;
  static constexpr std::size_t kMaxDevices = 8192;

  const std::deque<Bus>& buses() const { return buses_; }
  const std::deque<Device>& devices() const { return devices_; }

  // A name that is taken gets a number.
  Bus& add_bus(Bus bus);

  // Past the limit, all further servers share one bus.
  Bus& server(const std::string& name);
  bool has_server(const std::string& name) const { return servers_.contains(name); }

  LinkId open_link();
  void release_link(LinkId link) { free_links_.push_back(link); }

  // On CAN, several maps can describe one address, and `variant` keeps them apart. Null past the limit.
  // `added` is set if the device is new.
  Device* device(const Bus& bus, std::optional<std::uint8_t> address, std::size_t variant, bool& added);

  // What had to be left out or forgotten at a limit, in words for the user.
  void note_limit(const std::string& message);
  const std::vector<std::string>& limits_reached() const { return limits_reached_; }

 private:
  std::deque<Bus> buses_;
  std::unordered_map<std::string, Bus*> servers_;
  std::unordered_map<std::string, std::size_t> name_uses_;
  std::deque<Device> devices_;
  std::unordered_map<std::uint64_t, Device*> devices_by_key_;
  std::vector<LinkId> free_links_;
  LinkId links_ = 0;
  std::vector<std::string> limits_reached_;
};

}  // namespace bustap
