// The analysis of a whole capture as plain data, for a client to show.
#pragma once

#include <string>
#include <vector>

#include "dissect/diagnosis/alarms.hpp"
#include "dissect/diagnosis/can_checks.hpp"
#include "dissect/diagnosis/findings.hpp"
#include "dissect/diagnosis/poll_table.hpp"
#include "dissect/semantics/map_catalog.hpp"

namespace bustap {

class Engine;

enum class Verdict : std::uint8_t { kept, violated, not_measurable };

inline constexpr std::array<std::string_view, 3> kVerdictNames{"kept", "violated", "not measurable"};
constexpr std::string_view name_of(Verdict verdict) { return kVerdictNames[static_cast<std::size_t>(verdict)]; }

struct MapSuggestion {
  std::string map;
  std::string reason;
};

struct PollReport {
  const Poll* poll = nullptr;
  std::vector<std::string_view> names;
  std::vector<std::uint16_t> changing;  // addresses
};

struct DeviceReport {
  const Device* device = nullptr;
  const DeviceStatistics* statistics = nullptr;
  std::optional<MapSuggestion> suggestion;
  std::vector<PollReport> polls;
  std::vector<const DeviceAlarm*> alarms;
};

struct SilenceVerdicts {
  Verdict t15 = Verdict::not_measurable;
  Verdict t35 = Verdict::not_measurable;
  std::string remedy;  // how to get timestamps that can show them
};

struct BusReport {
  const Bus* bus = nullptr;
  const BusStatistics* statistics = nullptr;
  std::optional<Nanos> resolution;
  std::optional<SilenceVerdicts> silences;  // of an RTU line
  std::optional<double> load;               // the share of the time that the bus was busy
  std::optional<std::uint32_t> bitrate;
  const Period* cycle = nullptr;  // of the steadiest among the blocks that are polled most
  std::optional<Nanos> timeout;
  bool requests_only = false;  // the capture lacks the replies, so no request counts as lost or retried
  std::vector<std::string> notes;
  std::vector<DeviceReport> devices;
  std::vector<const CanIdStatistics*> ids;
};

// Points into the engine, which must outlive it.
struct Report {
  std::vector<BusReport> buses;
  std::vector<Finding> findings;
  std::vector<std::string> limits_reached;
};

Report make_report(const Engine& engine, const MapCatalog& maps);

}  // namespace bustap
