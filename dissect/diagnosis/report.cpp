#include "dissect/diagnosis/report.hpp"

#include "base/text.hpp"
#include "dissect/diagnosis/diagnosis.hpp"
#include "dissect/engine.hpp"
#include "dissect/topology.hpp"

namespace bustap {
namespace {

PollReport report_poll(const Poll& poll) {
  PollReport report{.poll = &poll};
  if (!poll.block) return report;
  const std::uint16_t address = poll.block->address.value_or(0);
  if (poll.device->map != nullptr) {
    for (const Point& point : points_in(*poll.device->map, poll.block->table, address, poll.block->count)) {
      if (report.names.empty() || report.names.back() != point.name) report.names.emplace_back(point.name);
    }
  }
  for (std::size_t index = 0; index < poll.least.size(); ++index) {
    if (poll.least[index] != poll.most[index]) report.changing.push_back(static_cast<std::uint16_t>(address + index));
  }
  return report;
}

// Nearly every device has registers at low addresses, so those suggest nothing unless the unit id or the framing does
// too.
std::optional<MapSuggestion> suggest(const MapHead& head, const DeviceReport& device, Proto proto) {
  constexpr std::uint16_t kTellingAddress = 0x1000;
  std::size_t blocks = 0;
  std::size_t inside = 0;
  std::size_t telling = 0;
  for (const PollReport& entry : device.polls) {
    const auto& block = entry.poll->block;
    if (!block || entry.poll->exceptions > entry.poll->replies) continue;
    const unsigned first = block->address.value_or(0);
    const auto& ranges = head.usual_addresses[index_of(block->table)];
    const auto covers = [&](unsigned address) {
      return std::ranges::any_of(ranges,
                                 [&](const auto& range) { return address >= range.first && address <= range.second; });
    };
    const bool covered = covers(first) && covers(first + block->count - 1U);
    ++blocks;
    inside += covered ? 1U : 0U;
    telling += covered && first >= kTellingAddress ? 1U : 0U;
  }
  const bool ascii = head.speaks_ascii && proto == Proto::modbus_ascii && inside >= 2;
  const bool usual_unit = head.usual_unit && head.usual_unit == device.device->address;
  if (inside == 0 || inside * 10 < blocks * 9 || (!usual_unit && !ascii && (telling == 0 || head.usual_unit)))
    return std::nullopt;
  const std::string addresses = blocks == 1 ? "the block that is polled lies"
                                            : fmt::format("{} of the {} blocks that are polled lie", inside, blocks);
  return MapSuggestion{
      .map = head.name,
      .reason = fmt::format("{}{}{} in its registers", usual_unit ? "it has that device's usual unit id, and " : "",
                            ascii ? "it speaks Modbus ASCII, and " : "", addresses)};
}

SilenceVerdicts judge_silences(const Bus& bus, const std::vector<Finding>& findings) {
  const auto verdict = [&](Nanos silence, FindingCode code) {
    if (!can_measure(bus, silence)) return Verdict::not_measurable;
    const bool broken = std::ranges::any_of(
        findings, [&](const Finding& finding) { return finding.bus == &bus && finding.code == code; });
    return broken ? Verdict::violated : Verdict::kept;
  };
  SilenceVerdicts verdicts{.t15 = verdict(bus.line.t15(), FindingCode::char_gap),
                           .t35 = verdict(bus.line.t35(), FindingCode::frame_gap)};
  if (!bus.timed) {
    verdicts.remedy = "The file has no times. Log a time with each read, or use a logic analyzer.";
  } else if (!bus.line.settings || is_rate_contradicted(bus)) {
    verdicts.remedy = "The baud rate is not known. Give it with --serial, as in --serial 9600,8N1.";
  } else if (verdicts.t15 == Verdict::not_measurable) {
    verdicts.remedy =
        bus.line.resolution >= 10 * kMillisecond && bus.line.resolution <= 20 * kMillisecond
            ? "Set the adapter's latency timer to 1 ms for better times; only a logic analyzer shows every gap."
            : "They need a time for each character, which a logic analyzer gives.";
  }
  return verdicts;
}

// A block that comes up only now and then, or at random, is not part of the cycle. Of those that are, one that the
// master also asks for out of turn would blur it.
const Period* poll_cycle(const BusReport& report) {
  std::vector<const Period*> cyclic;
  std::uint64_t most = 0;
  for (const DeviceReport& device : report.devices) {
    for (const PollReport& entry : device.polls) {
      const Period& period = entry.poll->period;
      if (period.intervals() < 2 || period.jitter() * 2 >= period.mean()) continue;
      cyclic.push_back(&period);
      most = std::max(most, period.intervals());
    }
  }
  std::erase_if(cyclic, [&](const Period* period) { return period->intervals() * 4 < most * 3; });
  return cyclic.empty() ? nullptr : std::ranges::min(cyclic, {}, &Period::jitter);
}

void add_timing(BusReport& report, const Diagnosis& diagnosis) {
  const Bus& bus = *report.bus;
  const BusStatistics& statistics = *report.statistics;
  report.bitrate = bus.bitrate;
  for (const DeviceReport& device : report.devices) {
    if (bus.medium == Medium::can && !report.bitrate && device.device->map != nullptr)
      report.bitrate = device.device->map->can.bitrate;
  }
  report.cycle = poll_cycle(report);
  if (!bus.timed || statistics.frames == 0) return;
  report.resolution = bus.medium == Medium::serial ? bus.line.resolution : statistics.granularity;
  report.timeout = diagnosis.options().timeout;
  if (!report.timeout && statistics.waits.count() > 0 && !report.requests_only) {
    report.timeout = statistics.waits.quantile(0.5);
  }
  const double duration = to_seconds(statistics.last - statistics.first);
  if (duration <= 0) return;
  if (bus.medium == Medium::serial && bus.line.settings) {
    report.load =
        std::min(1.0, static_cast<double>(statistics.bytes) * to_seconds(bus.line.character_time()) / duration);
  } else if (report.bitrate) {
    report.load = std::min(1.0, static_cast<double>(statistics.can_bits) / *report.bitrate / duration);
  }
}

void add_notes(BusReport& report) {
  const BusStatistics& statistics = *report.statistics;
  if (report.requests_only) {
    report.notes.emplace_back(
        "Only requests were captured. The master behaves as if it gets replies, so none counts as lost.");
  }
  if (statistics.character_errors + statistics.line_breaks > 0) {
    report.notes.push_back(fmt::format("The UART reported {} and {}.",
                                       count_of(statistics.character_errors, "parity or framing error"),
                                       count_of(statistics.line_breaks, "break")));
  }
  if (report.bus->timed && !report.bus->measures_time() && !report.silences && statistics.sound_bytes > 0) {
    report.notes.emplace_back(
        "The baud rate is not known, so response times are not measurable. Give it with --serial.");
  }
  if (statistics.responses > 0 && statistics.requests == 0) {
    report.notes.emplace_back("Only replies were captured, so the addresses that they are for are not known.");
  }
}

std::vector<std::string> limits_reached(const Engine& engine) {
  std::vector<std::string> limits = engine.topology().limits_reached();
  if (const std::uint64_t requests = engine.diagnosis().poll_table().requests_left_out()) {
    limits.push_back(fmt::format("the poll table is full at {} blocks, and leaves out {}", PollTable::kMaxPolls,
                                 count_of(requests, "request")));
  }
  if (const std::uint64_t frames = engine.diagnosis().can().frames_left_out()) {
    limits.push_back(fmt::format("the table of CAN ids is full at {}, and leaves out {}", CanChecks::kMaxIds,
                                 count_of(frames, "frame")));
  }
  if (engine.diagnosis().alarm_log().alarms().size() == AlarmLog::kMaxAlarms) {
    limits.push_back(fmt::format("the list of the devices' own alarms is full at {}", AlarmLog::kMaxAlarms));
  }
  return limits;
}

}  // namespace

Report make_report(const Engine& engine, const MapCatalog& maps) {
  const Diagnosis& diagnosis = engine.diagnosis();
  Report report{.findings = list_findings(diagnosis, engine.topology()), .limits_reached = limits_reached(engine)};
  for (const Bus& bus : engine.topology().buses())
    report.buses.push_back({.bus = &bus, .statistics = &diagnosis.statistics().of(bus)});

  std::vector<DeviceReport> devices;
  for (const Device& device : engine.topology().devices())
    devices.push_back({.device = &device, .statistics = &diagnosis.statistics().of(device)});
  for (const Poll& poll : diagnosis.poll_table().polls())
    devices[poll.device->index].polls.push_back(report_poll(poll));
  for (const DeviceAlarm& alarm : diagnosis.alarm_log().alarms()) devices[alarm.device->index].alarms.push_back(&alarm);
  std::ranges::stable_sort(devices, {}, [](const DeviceReport& device) { return device.device->address; });
  for (DeviceReport& device : devices) {
    std::ranges::sort(device.polls, {}, [](const PollReport& entry) {
      const Block block = entry.poll->block.value_or(Block{});
      return std::tuple(entry.poll->function, block.write, block.address, block.count);
    });
    for (const MapHead& head : maps.candidates) {
      if (device.device->map == nullptr && !device.suggestion)
        device.suggestion = suggest(head, device, report.buses[device.device->bus->index].statistics->proto());
    }
    report.buses[device.device->bus->index].devices.push_back(std::move(device));
  }
  for (const auto& [key, id] : diagnosis.can().ids()) report.buses[id.bus->index].ids.push_back(&id);

  for (BusReport& bus : report.buses) {
    std::ranges::sort(bus.ids, {}, [](const CanIdStatistics* id) {
      return std::tuple(id->header.extended, id->header.id, id->header.remote);
    });
    bus.requests_only = judge_silence(*bus.bus, *bus.statistics) == Silence::one_side_recorded;
    add_timing(bus, diagnosis);
    const bool has_rtu = bus.statistics->sound_by_proto[static_cast<std::size_t>(Proto::modbus_rtu)] > 0;
    if (bus.bus->medium == Medium::serial && has_rtu) bus.silences = judge_silences(*bus.bus, report.findings);
    add_notes(bus);
  }
  std::ranges::stable_sort(report.buses, {}, [](const BusReport& bus) { return bus.statistics->first_frame; });
  return report;
}

}  // namespace bustap
