#include "dissect/diagnosis/explain.hpp"

#include "dissect/diagnosis/wording.hpp"

namespace bustap {
namespace {

wording::Words words_for(const wording::Evidence& seen) {
  switch (seen.tally.code) {
    case FindingCode::no_response: return wording::no_response(seen);
    case FindingCode::late_response: return wording::late_response(seen);
    case FindingCode::unexpected_response: return wording::unexpected_response(seen);
    case FindingCode::bad_checksum: return wording::bad_checksum(seen);
    case FindingCode::noise: return wording::noise(seen);
    case FindingCode::off_spec: return wording::off_spec(seen);
    case FindingCode::char_gap: return wording::char_gap(seen);
    case FindingCode::frame_gap: return wording::frame_gap(seen);
    case FindingCode::exception: return wording::exception(seen);
    case FindingCode::retry: return wording::retry(seen);
    case FindingCode::multiple_masters: return wording::multiple_masters(seen);
    case FindingCode::address_conflict: return wording::address_conflict(seen);
    case FindingCode::broadcast_reply: return wording::broadcast_reply(seen);
    case FindingCode::slow_response: return wording::slow_response(seen);
    case FindingCode::poll_too_fast: return wording::poll_too_fast(seen);
    case FindingCode::out_of_range: return wording::out_of_range(seen);
    case FindingCode::write_to_read_only: return wording::write_to_read_only(seen);
    case FindingCode::line_settings: return wording::line_settings();
    case FindingCode::echo: return wording::echo(seen);
    case FindingCode::capture_loss: return wording::capture_loss(seen);
    case FindingCode::tcp_retransmission: return wording::tcp_retransmission(seen);
    case FindingCode::connection_reset: return wording::connection_reset(seen);
    case FindingCode::reconnect_storm: return wording::reconnect_storm(seen);
    case FindingCode::transaction_id: return wording::transaction_id(seen);
    case FindingCode::cycle_late: return wording::cycle_late(seen);
    case FindingCode::watchdog: return wording::watchdog(seen);
    case FindingCode::bus_error: return wording::bus_error(seen);
    case FindingCode::bus_off: return wording::bus_off(seen);
    case FindingCode::transport_abort: return wording::transport_abort(seen);
  }
  return {};
}

}  // namespace

Finding explain(const Tally& tally, const Diagnosis& diagnosis) {
  const Statistics& statistics = diagnosis.statistics();
  wording::Words words = words_for({.tally = tally,
                                    .bus = statistics.of(*tally.bus),
                                    .device = tally.device != nullptr ? &statistics.of(*tally.device) : nullptr,
                                    .timeout = diagnosis.options().timeout});
  return {.code = tally.code,
          .severity = words.severity,
          .bus = tally.bus,
          .unit_id = tally.device != nullptr ? tally.device->address : std::nullopt,
          .count = tally.count,
          .frames = tally.frames,
          .message = std::move(words.message),
          .advice = std::move(words.advice)};
}

}  // namespace bustap
