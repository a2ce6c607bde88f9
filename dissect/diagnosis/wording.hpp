// What the explain_*.cpp files share: a tally with the figures around it, and the words for each code.
#pragma once

#include <fmt/format.h>

#include "base/text.hpp"
#include "dissect/diagnosis/findings.hpp"
#include "dissect/diagnosis/statistics.hpp"
#include "dissect/diagnosis/tallies.hpp"

namespace bustap::wording {

using fmt::format;

struct Evidence {
  const Tally& tally;
  const BusStatistics& bus;
  const DeviceStatistics* device;  // null where the tally has none
  std::optional<Nanos> timeout;    // as the user gave it

  std::string who() const;      // "Unit 2", to start a sentence
  std::string whom() const;     // "unit 2"
  std::string details() const;  // "a (3 times); b; and others"
};

struct Words {
  Severity severity;
  std::string message;
  std::string advice;
};

// "once", "twice", "3 times".
std::string times(std::uint64_t count);

// explain_exchanges.cpp
Words no_response(const Evidence& seen);
Words late_response(const Evidence& seen);
Words unexpected_response(const Evidence& seen);
Words off_spec(const Evidence& seen);
Words exception(const Evidence& seen);
Words retry(const Evidence& seen);
Words multiple_masters(const Evidence& seen);
Words address_conflict(const Evidence& seen);
Words broadcast_reply(const Evidence& seen);

// explain_line.cpp
Words bad_checksum(const Evidence& seen);
Words noise(const Evidence& seen);
Words char_gap(const Evidence& seen);
Words frame_gap(const Evidence& seen);
Words echo(const Evidence& seen);
Words line_settings();

// explain_rules.cpp
Words slow_response(const Evidence& seen);
Words poll_too_fast(const Evidence& seen);
Words out_of_range(const Evidence& seen);
Words write_to_read_only(const Evidence& seen);
Words cycle_late(const Evidence& seen);
Words watchdog(const Evidence& seen);

// explain_transport.cpp
Words capture_loss(const Evidence& seen);
Words tcp_retransmission(const Evidence& seen);
Words connection_reset(const Evidence& seen);
Words reconnect_storm(const Evidence& seen);
Words transaction_id(const Evidence& seen);
Words bus_error(const Evidence& seen);
Words bus_off(const Evidence& seen);
Words transport_abort(const Evidence& seen);

}  // namespace bustap::wording
