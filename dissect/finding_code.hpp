// The stable names of everything that the diagnosis can find.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace bustap {

enum class FindingCode : std::uint8_t {
  no_response,
  late_response,
  unexpected_response,
  bad_checksum,
  noise,
  off_spec,
  char_gap,
  frame_gap,
  exception,
  retry,
  multiple_masters,
  address_conflict,
  broadcast_reply,
  slow_response,
  poll_too_fast,
  out_of_range,
  write_to_read_only,
  line_settings,
  echo,
  capture_loss,
  tcp_retransmission,
  connection_reset,
  reconnect_storm,
  transaction_id,
  cycle_late,
  watchdog,
  bus_error,
  bus_off,
  transport_abort,
};

inline constexpr std::array<std::string_view, 29> kFindingNames{"no-response",
                                                                "late-response",
                                                                "unexpected-response",
                                                                "bad-checksum",
                                                                "noise",
                                                                "off-spec",
                                                                "char-gap",
                                                                "frame-gap",
                                                                "exception",
                                                                "retry",
                                                                "multiple-masters",
                                                                "address-conflict",
                                                                "broadcast-reply",
                                                                "slow-response",
                                                                "poll-too-fast",
                                                                "out-of-range",
                                                                "write-to-read-only",
                                                                "line-settings",
                                                                "echo",
                                                                "capture-loss",
                                                                "tcp-retransmission",
                                                                "connection-reset",
                                                                "reconnect-storm",
                                                                "transaction-id",
                                                                "cycle-late",
                                                                "watchdog",
                                                                "bus-error",
                                                                "bus-off",
                                                                "transport-abort"};

constexpr std::string_view name_of(FindingCode code) { return kFindingNames[static_cast<std::size_t>(code)]; }

class FindingSet {
 public:
  void add(FindingCode code) { bits_ |= bit(code); }
  bool has(FindingCode code) const { return (bits_ & bit(code)) != 0; }
  bool empty() const { return bits_ == 0; }

  template <typename Visit>
  void for_each(Visit visit) const {
    for (std::size_t code = 0; (bits_ >> code) != 0; ++code) {
      if (((bits_ >> code) & 1) != 0) visit(static_cast<FindingCode>(code));
    }
  }

 private:
  static constexpr std::uint64_t bit(FindingCode code) { return std::uint64_t{1} << static_cast<unsigned>(code); }
  std::uint64_t bits_ = 0;
};

}  // namespace bustap
