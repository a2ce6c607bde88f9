// All that is known of one kind of device, compiled to flat sorted arrays.
#pragma once

#include <array>
#include <deque>
#include <map>
#include <unordered_map>

#include "base/error.hpp"
#include "capture/record.hpp"
#include "dissect/modbus/table.hpp"
#include "dissect/semantics/point.hpp"

namespace bustap {

struct TimingRules {
  std::optional<Nanos> response;
  std::optional<Nanos> request_gap;
  std::optional<Nanos> timeout;
};

struct CanMessage {
  std::string name;
  std::uint32_t id = 0;
  bool extended = false;
  bool by_pgn = false;
  std::size_t length = 8;
  std::optional<Nanos> cycle;
  PointSet signals;

  // Any one of the messages answers it. With `reply_by`, the key is that signal's raw value; otherwise 0.
  std::optional<Reference> reply_by;
  std::map<std::int64_t, std::vector<std::string>> replies;

  std::string description;
  std::string note;
  std::string origin;
};

struct CanSettings {
  std::optional<std::uint32_t> bitrate;
  std::optional<std::uint8_t> controller;
  std::uint8_t broadcast = 0xFF;
  std::optional<Nanos> watchdog;
};

struct DeviceMap {
  static constexpr std::size_t kMaxPoints = 200'000;

  DeviceMap() = default;
  DeviceMap(const DeviceMap&) = delete;
  DeviceMap& operator=(const DeviceMap&) = delete;
  ~DeviceMap() = default;

  std::string name;
  std::string title;
  std::string source;
  std::string note;
  std::optional<LineSettings> line;
  bool abstract = false;

  std::deque<Format> formats;
  std::array<PointSet, 4> tables;
  Labels exceptions;
  TimingRules serial_timing;
  TimingRules tcp_timing;

  CanSettings can;
  std::vector<CanMessage> messages;

  // Set by link_map.
  std::size_t slots = 0;
  std::unordered_map<std::uint32_t, std::size_t> message_by_id;
  std::unordered_map<std::uint32_t, std::size_t> message_by_pgn;

  const PointSet& table(Table which) const { return tables[index_of(which)]; }
  bool has_registers() const;
  bool describes_modbus() const { return has_registers() || messages.empty(); }
  std::size_t point_count() const;
  const CanMessage* find_message(const CanHeader& header) const;

  template <typename Visit>
  void for_each_point(Visit visit) const {
    for (const PointSet& set : tables) std::ranges::for_each(set.points, visit);
    for (const CanMessage& message : messages) std::ranges::for_each(message.signals.points, visit);
  }
};

// The map's own text for an exception, or else the specification's.
std::string_view exception_text(const DeviceMap* map, std::uint8_t code);

enum class Overlaps : std::uint8_t {
  refused,
  allowed,  // a DBC file may give the same bits several names
};

// The last step of every map loader: sorts the points, resolves references, and checks what spans several points.
Result<> link_map(DeviceMap& map, Overlaps overlaps);

}  // namespace bustap
