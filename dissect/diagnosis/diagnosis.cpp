#include "dissect/diagnosis/diagnosis.hpp"

namespace bustap {
namespace {

constexpr std::uint64_t kStormConnects = 10;
constexpr Nanos kStormWindow = 10 * kSecond;

}  // namespace

void Diagnosis::on_frame(Frame& frame, const Pairing& pairing) {
  statistics_.on_frame(frame, pairing);
  if (is_can(frame.proto)) {
    can_.on_frame(frame);
  } else {
    lines_.on_frame(frame, statistics_.of(*frame.bus));
  }
  exchanges_.on_frame(frame, pairing);
  if (options_.for_report) {
    poll_table_.on_frame(frame, pairing);
    alarm_log_.on_frame(frame);
  }
  frame.findings = tallies_.take_raised(*frame.bus);
}

void Diagnosis::on_aborted(const Bus& bus, const AbortedTransfer& transfer) {
  tallies_.raise(FindingCode::transport_abort, bus, nullptr, transfer.announced_in)
      .add_detail(
          fmt::format("PGN {} from address 0x{:02X}: {}", transfer.id.pgn, transfer.id.source, transfer.reason));
}

void Diagnosis::on_incident(const Incident& incident) {
  const Bus& bus = *incident.bus;
  // An incident is no frame, so a finding points at the last frame of its bus before it.
  const std::uint64_t near = statistics_.of(bus).last_frame;
  switch (incident.type) {
    case Incident::Type::loss: {
      Tally& tally = tallies_.raise(FindingCode::capture_loss, bus, nullptr, near);
      tally.amount += incident.lost_bytes;
      tally.minor += incident.lost_packets;
      lines_.on_loss(bus);
      if (bus.medium == Medium::can) can_.on_loss(bus);
      break;
    }
    case Incident::Type::character_error: statistics_.of(bus).character_errors += incident.lost_packets; break;
    case Incident::Type::line_break: statistics_.of(bus).line_breaks += incident.lost_packets; break;
    case Incident::Type::retransmission:
      tallies_.raise(FindingCode::tcp_retransmission, bus, nullptr, near)
          .add_detail(incident.by_server ? "by the server" : "by the client");
      break;
    case Incident::Type::link_reset: {
      const std::string_view how = incident.link ? "by the server" : "by the server, before any data";
      Tally& tally = tallies_.raise(FindingCode::connection_reset, bus, nullptr, near)
                         .add_detail(incident.by_server ? how : "by the client");
      tally.minor += incident.by_server ? 0U : 1U;
      break;
    }
    case Incident::Type::link_opened: on_link_opened(incident); break;
    default: break;
  }
}

void Diagnosis::on_link_opened(const Incident& incident) {
  BusStatistics& statistics = statistics_.of(*incident.bus);
  ++statistics.connections;
  connects_.resize(std::max(connects_.size(), incident.bus->index + 1));
  Connects& connects = connects_[incident.bus->index];
  if (incident.time - connects.window_start > kStormWindow) connects = {.window_start = incident.time};
  if (++connects.in_window == kStormConnects) {
    tallies_.raise(FindingCode::reconnect_storm, *incident.bus, nullptr, statistics.last_frame)
        .measure(incident.time - connects.window_start)
        .amount = kStormConnects;
  }
}

}  // namespace bustap
