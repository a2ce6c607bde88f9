#include "dissect/diagnosis/explain.hpp"

#include "base/text.hpp"

namespace bustap {
namespace {

using fmt::format;

std::string times(std::uint64_t count) { return count == 1 ? "once" : format("{} times", count); }

// The next of 10, 15, 20, 30, 40, 50, 75, 100 … ms: a number that someone would type into a setting.
Nanos round_up(Nanos duration) {
  for (Nanos decade = kMillisecond; decade < kLatestTime / 1000; decade *= 10) {
    for (const Nanos step : {10, 15, 20, 30, 40, 50, 75}) {
      if (step * decade >= duration) return step * decade;
    }
  }
  return duration;
}

// "200 ms" rather than "200.0 ms", for a limit or a setting.
std::string round_duration(Nanos duration) {
  if (duration >= kSecond && duration % (kSecond / 2) == 0) return format("{:g} s", to_seconds(duration));
  return duration > 0 && duration % kMillisecond == 0 ? format("{} ms", duration / kMillisecond)
                                                      : format_duration(duration);
}

struct Words {
  Severity severity;
  std::string message;
  std::string advice;
};

class Explainer {
 public:
  Explainer(const Tally& tally, const Diagnosis& diagnosis)
      : tally_(tally),
        bus_(diagnosis.statistics().of(*tally.bus)),
        device_(tally.device != nullptr ? &diagnosis.statistics().of(*tally.device) : nullptr),
        timeout_(diagnosis.options().timeout),
        on_line_(tally.bus->medium == Medium::serial) {}

  Words words() const {
    using enum FindingCode;
    switch (tally_.code) {
      case no_response: return no_reply();
      case late_response: return late_reply();
      case bad_checksum: return damage();
      case noise: return noise_words();
      case exception: return exception_words();
      case char_gap:
      case frame_gap: return gap();
      case cycle_late:
      case watchdog: return missed_period();
      case capture_loss: return loss();
      case slow_response:
      case poll_too_fast:
      case out_of_range:
      case write_to_read_only: return broken_rule();
      case tcp_retransmission:
      case connection_reset:
      case reconnect_storm:
      case transaction_id: return network();
      case bus_error:
      case bus_off:
      case transport_abort: return can_fault();
      default: return conversation();
    }
  }

 private:
  std::string who() const {
    if (tally_.device == nullptr) return "The master";
    if (!tally_.device->address) return "The device";
    return tally_.bus->medium == Medium::can ? format("Node 0x{:02X}", *tally_.device->address)
                                             : format("Unit {}", *tally_.device->address);
  }
  std::string whom() const {
    std::string name = who();
    name[0] = to_lower(name)[0];
    return name;
  }

  // "a (3×), b, and others"
  std::string details() const {
    constexpr std::size_t kShown = 3;
    std::vector<Tally::Detail> sorted = tally_.details;
    std::ranges::stable_sort(sorted, std::greater{}, &Tally::Detail::count);
    std::vector<std::string> parts;
    for (const Tally::Detail& detail : sorted) {
      const bool counted = sorted.size() > 1 && detail.count > 1;
      parts.push_back(parts.size() == kShown ? "and others"
                                             : detail.text + (counted ? format(" ({})", times(detail.count)) : ""));
      if (parts.size() > kShown) break;
    }
    return join(parts, "; ");
  }

  Nanos master_wait() const { return timeout_.value_or(bus_.waits.quantile(0.5)); }

  Words no_reply() const {
    const std::uint64_t asked = device_ != nullptr ? device_->requests : bus_.requests;
    const std::string waits =
        tally_.least && tally_.most > *tally_.least * 3 / 2
            ? format("; the master waited {} to {}", format_duration(*tally_.least), format_duration(tally_.most))
            : (tally_.least ? format("; the master waited {}", format_duration(*tally_.least)) : "");
    if (tally_.bus->medium == Medium::can) {
      return {Severity::warning,
              format("{} did not answer {} of {}: {}.", who(), tally_.count, count_of(asked, "command"), details()),
              "Check that the command has the node's address and that the node accepts it in its present state."};
    }
    if (const Silence silence = judge_silence(bus_); silence != Silence::not_silent) {
      return {silence == Silence::dead ? Severity::error : Severity::info,
              format("Nothing on this bus ever answered. {} got {}{}.", who(), count_of(asked, "request"), waits),
              on_line_ ? "Unless the tap hears only the master's side, check the device's power, unit id, baud rate "
                         "and parity, and try swapping A and B."
                       : "Unless the capture holds only one direction, check the unit id and the framing that the "
                         "server expects."};
    }
    if (device_ != nullptr && device_->responses == 0 && device_->damaged == 0) {
      return {Severity::error,
              format("{} never answered: {} got no reply{}.", who(), count_of(tally_.count, "request"), waits),
              "Other devices do answer, so check this one's power, wiring, unit id, baud rate and parity, or take it "
              "out of the poll list."};
    }
    const bool one_request = tally_.details.size() == 1 && tally_.count >= 3;
    return {tally_.count * 4 >= asked ? Severity::error : Severity::warning,
            format("{} did not answer {} of {}{}{}.", who(), tally_.count, count_of(asked, "request"),
                   one_request ? ", always " + details() : "", waits),
            on_line_ ? "A device ignores a request that reaches it damaged, too soon after the last frame, or while it "
                       "is busy. Check termination and "
                       "stubs near it, and let the master pause between requests."
                     : "The server dropped the request. If it is a gateway, check the line behind it, and send it one "
                       "request at a time."};
  }

  Words late_reply() const {
    if (!tally_.least) {
      return {Severity::warning, format("{} answered {} after the master had moved on.", who(), times(tally_.count)),
              "Raise the master's time-out."};
    }
    const Nanos wait = timeout_.value_or(bus_.waits.count() > 0 ? master_wait() : tally_.limit);
    return {device_ != nullptr && tally_.count * 4 >= device_->requests ? Severity::error : Severity::warning,
            format("{} answered {} after the master had given up: the master waits {}, and the slowest reply took {}.",
                   who(), times(tally_.count), format_duration(wait), format_duration(tally_.most)),
            format("Raise the time-out to at least {}.", round_duration(round_up(tally_.most * 3 / 2)))};
  }

  Words damage() const {
    const std::uint64_t among = device_ != nullptr ? device_->responses + device_->damaged : bus_.frames;
    const std::string_view what = device_ != nullptr ? "replies" : "frames";
    const std::string from = device_ != nullptr ? " from " + whom() : "";
    return {tally_.count * 10 >= among && tally_.count >= 3 ? Severity::error : Severity::warning,
            format("{} of {} {}{} {} damaged{}.", tally_.count, among, what, from, tally_.count == 1 ? "was" : "were",
                   device_ != nullptr ? "" : ", apart from replies"),
            device_ != nullptr && tally_.count * 2 >= among
                ? "So many from one device suggest two devices with this unit id, a wrong parity setting, or a driver "
                  "that lets go of the line too early."
                : "Check the 120 Ω termination at both ends, the bias resistors, the common ground and the shield, and "
                  "keep the cable away from power lines."};
  }

  Words noise_words() const {
    if (!tally_.details.empty()) {
      return {
          Severity::warning,
          format("{} in {} were no Modbus message: {}.", count_of(tally_.amount, "byte"),
                 count_of(tally_.count, "piece"), details()),
          "Find the program that sends this: it speaks another protocol to this port, or miscounts the length field."};
    }
    if (tally_.minor == tally_.count) {
      return {Severity::info,
              format("{} (00 or FF) lay between frames, where a driver turned around.",
                     count_of(tally_.count, "stray byte")),
              "The line floats while no one drives it. Fit bias resistors at one place (about 560 to 680 Ω, to the "
              "supply and to ground); strict "
              "receivers drop a frame that such a byte touches."};
    }
    return {Severity::warning,
            format("{} in {} belonged to no frame.", count_of(tally_.amount, "byte"), count_of(tally_.count, "burst")),
            "Look at them with `decode --filter 'status == noise'`. Regular blocks are another protocol on the line. "
            "Otherwise check bias resistors, "
            "termination and ground, and look for a device at another baud rate."};
  }

  Words exception_words() const {
    const auto advice = [&]() -> std::string_view {
      switch (tally_.amount) {
        case 1: return "The device does not have this function; see its manual for those that it has.";
        case 2:
          return "Check the address and the count against the device's register list: many manuals count from 1 or "
                 "40001, and a read may not cross a gap.";
        case 3: return "Check the count, and that a written value is within the register's range.";
        case 5:
        case 6: return "The device is busy: poll it less often, and repeat the request later.";
        case 10:
        case 11:
          return "The gateway cannot reach this unit: check the unit id, and the line and settings behind the gateway.";
        default: return "See the device's manual for what this code means, and look at its own fault log.";
      }
    };
    return {Severity::warning, format("{} refused {}: {}.", who(), count_of(tally_.count, "request"), details()),
            std::string(advice())};
  }

  Words gap() const {
    if (tally_.code == FindingCode::char_gap) {
      return {Severity::warning,
              format("{} paused within {}, for up to {}; the limit is {}.", who(), count_of(tally_.count, "frame"),
                     format_duration(tally_.most), format_duration(tally_.limit)),
              "A strict receiver drops such a frame. The sender should hand each frame to its UART in one piece; else "
              "relax the receiver's character time-out."};
    }
    return {Severity::warning,
            format("{} began {} too soon, as little as {} after the frame before; t3.5 is {}.", who(),
                   count_of(tally_.count, "frame"), format_duration(tally_.least.value_or(0)),
                   format_duration(tally_.limit)),
            format("Others may take the two frames for one, or still be driving the line. Set {} of at least {}.",
                   tally_.device != nullptr ? "a reply delay in the device" : "a pause between frames in the master",
                   round_duration((tally_.limit / kMillisecond + 1) * kMillisecond))};
  }

  Words broken_rule() const {
    const std::string count = times(tally_.count);
    switch (tally_.code) {
      case FindingCode::slow_response:
        return {Severity::warning,
                format("{} took longer than its own limit of {} to answer {}, at worst {}.", who(),
                       round_duration(tally_.limit), count, format_duration(tally_.most)),
                "The device is overloaded or at fault: read less at a time, poll less often, and keep the master's "
                "time-out above the slowest reply."};
      case FindingCode::poll_too_fast:
        return {Severity::warning,
                format("{} was asked again sooner than its {} allow {}, after as little as {}.", who(),
                       round_duration(tally_.limit), count, format_duration(tally_.least.value_or(0))),
                format("Keep requests to it more than {} apart, and read larger blocks if that is too slow.",
                       round_duration(tally_.limit))};
      case FindingCode::out_of_range:
        return {Severity::warning, format("{} was sent a value outside its range {}: {}.", who(), count, details()),
                "Check the scale, offset and sign that the master uses for it."};
      default:
        return {Severity::warning,
                format("The master wrote {} to what is read-only on {}: {}.", count, whom(), details()),
                "Check the address: it may be off by one, or meant for another model."};
    }
  }

  Words missed_period() const {
    std::string gaps = tally_.least ? format(", for up to {}", format_duration(tally_.most)) : "";
    if (tally_.amount > 0)
      gaps += tally_.least ? ", and again until the end of the capture" : ", until the end of the capture";
    if (tally_.code == FindingCode::watchdog) {
      return {Severity::error,
              format("The controller was silent towards {} past its limit of {} {}{}.", whom(),
                     round_duration(tally_.limit), times(tally_.count), gaps),
              "The device stops by itself when that happens. Find out why the controller stalls, and have it send at "
              "least once a second."};
    }
    return {Severity::warning,
            format("A cyclic message of {} stayed away {}{}: {}, due every {}.", whom(), times(tally_.count), gaps,
                   details(), round_duration(tally_.limit)),
            "Check whether the sender restarted or was overloaded, and look for error frames and a high bus load at "
            "those times."};
  }

  Words loss() const {
    std::string lost = details();
    if (tally_.amount > 0) lost = count_of(tally_.amount, "byte") + " of TCP data";
    if (tally_.minor > 0)
      lost += (lost.empty() ? "" : " and ") +
              count_of(tally_.minor, tally_.bus->medium == Medium::can ? "frame" : "packet");
    return {Severity::info,
            format("The capture lost data {}{}. The bus is not to blame for what is missing there.",
                   times(tally_.count), lost.empty() ? "" : ": " + lost),
            "Capture whole packets, with a larger buffer or a narrower filter, on a machine or mirror port that is "
            "less busy."};
  }

  Words network() const {
    switch (tally_.code) {
      case FindingCode::tcp_retransmission:
        return {tally_.count * 100 >= bus_.frames ? Severity::warning : Severity::info,
                format("TCP sent data again {}, among {}: {}.", times(tally_.count), count_of(bus_.frames, "message"),
                       details()),
                "Packets get lost or delayed on the way, and each costs a time-out. Check Wi-Fi, cables and duplex "
                "settings."};
      case FindingCode::connection_reset:
        return {tally_.minor == tally_.count ? Severity::info : Severity::warning,
                format("A connection was reset {}: {}.", times(tally_.count), details()),
                tally_.minor == tally_.count
                    ? "Some clients end every connection this way. If this one does so after a time-out, raise that."
                    : "Many devices take one client at a time, or drop an idle one. Look for a second client, and for "
                      "restarts of the device."};
      case FindingCode::reconnect_storm:
        return {Severity::info,
                format("Clients connected {} in all, {} of them within {}.", times(bus_.connections), tally_.amount,
                       format_duration(tally_.least.value_or(0))),
                "Keep one connection open: small devices run out of sockets."};
      default:
        return {Severity::info, format("The master used a transaction id that was still open {}.", times(tally_.count)),
                "Its replies can only be told apart by order. Give each request an id of its own."};
    }
  }

  Words can_fault() const {
    if (tally_.code == FindingCode::bus_off) {
      return {Severity::error, format("The CAN controller went bus-off {}.", times(tally_.count)),
              "It could not get its frames through: check the bit rate, the termination (60 Ω between H and L) and for "
              "a short. It stays off until it is restarted."};
    }
    if (tally_.code == FindingCode::transport_abort) {
      return {Severity::warning, format("{} broke off: {}.", count_of(tally_.count, "J1939 transfer"), details()),
              "Look for lost frames, a receiver that is busy, or two nodes with one address."};
    }
    return {Severity::warning, format("The bus had {}: {}.", count_of(tally_.count, "error frame"), details()),
            tally_.amount * 2 > tally_.count
                ? "No other node acknowledges: check that one is connected and powered, and has the same bit rate."
                : "Check the termination (60 Ω between H and L), the stubs, the ground, and that all nodes have the "
                  "same bit rate."};
  }

  Words conversation() const {
    const std::string count = times(tally_.count);
    switch (tally_.code) {
      case FindingCode::unexpected_response:
        return {Severity::warning,
                format("{} sent {} that no request had asked for.", who(), count_of(tally_.count, "reply", "replies")),
                "The reply may be many seconds late, or meant for a master that this capture does not hear."};
      case FindingCode::off_spec:
        return {
            Severity::warning,
            format("{} to or from {} broke the specification: {}.", count_of(tally_.count, "frame"), whom(), details()),
            "If this is the vendor's dialect, a standard master or gateway will refuse it. Otherwise correct the "
            "sender."};
      case FindingCode::retry:
        return {Severity::info, format("The master repeated a request to {} after a failure {}.", whom(), count),
                "Retries hide faults and cost time; the other findings show their cause."};
      case FindingCode::multiple_masters:
        return {
            Severity::error,
            format("A request cut in on an open one {}, as little as {} after it, which is too soon to be a time-out.",
                   count, format_duration(tally_.least.value_or(0))),
            "Two masters share this line, often a vendor's logger or Wi-Fi stick and your own. Remove one, or put both "
            "behind a gateway."};
      case FindingCode::address_conflict:
        return {Severity::error, format("A request to {} got a second reply {}.", whom(), count),
                "Two devices have this unit id. Connect them one at a time and give each its own."};
      case FindingCode::broadcast_reply:
        return {
            Severity::warning, format("A request to unit 0, the broadcast address, was answered {}.", count),
            "With more than one device such replies collide. Give the device a unit id from 1 to 247, and use that."};
      case FindingCode::echo:
        return {Severity::info,
                format("{} twice in the capture, because the master's adapter hears itself.",
                       count_of(tally_.count, "request stands", "requests stand")),
                "The bus is fine. If the master takes the echo for a reply, switch echo off in the adapter or have the "
                "master discard it."};
      default:
        return {Severity::warning, "For a time, next to nothing on the line was readable.",
                "Check whether the baud rate or the wiring changed during the capture."};
    }
  }

  const Tally& tally_;
  const BusStatistics& bus_;
  const DeviceStatistics* device_;
  std::optional<Nanos> timeout_;
  bool on_line_;
};

std::string line_advice(LineFault fault, const std::optional<LineSettings>& settings) {
  const std::uint32_t baud = settings ? settings->baud : 0;
  switch (fault) {
    case LineFault::inverted: return "The signal looks inverted: swap A and B at the adapter.";
    case LineFault::swapped_crc:
      return "The frames have their CRC high byte first. The sender must put the low byte first.";
    case LineFault::slower_than_set:
      return baud == 0 ? "The line looks slower than the adapter was set to: try a lower baud rate."
                       : format("The line looks slower than {} baud: try {}, then the other lower rates.", baud,
                                baud == 115200 || baud == 57600 ? 9600 : baud / 2);
    case LineFault::faster_than_set:
      return baud == 0 ? "The line looks faster than the adapter was set to: try a higher baud rate."
                       : format("The line looks faster than {} baud: try {}, then the other higher rates.", baud,
                                baud >= 38400 ? std::max(115200U, baud * 2) : baud * 2);
    default:
      return "Try the other parities (8E1, 8N1, 8O1), then swap A and B, then try other baud rates. The line may also "
             "carry something other than Modbus.";
  }
}

}  // namespace

Silence judge_silence(const BusStatistics& bus) {
  if (bus.responses > 0) return Silence::not_silent;
  constexpr Nanos kShortestTimeout = 45 * kMillisecond;
  const Nanos short_wait = bus.waits.quantile(0.1);
  const bool even =
      bus.waits.count() > 0 && short_wait >= kShortestTimeout && bus.waits.quantile(0.6) * 10 <= short_wait * 12;
  if (bus.waits.count() > 0 && !even) return Silence::one_side_recorded;
  return even && bus.retries * 3 >= bus.requests ? Silence::dead : Silence::undecided;
}

Finding explain(const Tally& tally, const Diagnosis& diagnosis) {
  Words words = Explainer(tally, diagnosis).words();
  return {.code = tally.code,
          .severity = words.severity,
          .bus = tally.bus,
          .unit_id = tally.device != nullptr ? tally.device->address : std::nullopt,
          .count = tally.count,
          .frames = tally.frames,
          .message = std::move(words.message),
          .advice = std::move(words.advice)};
}

Finding explain_unreadable_line(const Bus& bus, const Diagnosis& diagnosis) {
  const BusStatistics& statistics = diagnosis.statistics().of(bus);
  const auto settings = bus.line.rate_estimated ? std::nullopt : bus.line.settings;
  return {.code = FindingCode::line_settings,
          .severity = Severity::error,
          .bus = &bus,
          .count = 1,
          .frames = {diagnosis.lines().garbage(bus).first_frame},
          .message = format("{} of {} bytes{} formed a frame, so the line settings or the polarity are wrong.",
                            statistics.sound_bytes == 0 ? "None" : format("Only {}", statistics.sound_bytes),
                            statistics.bytes, settings ? " read at " + to_string(*settings) : ""),
          .advice = line_advice(likely_line_fault(diagnosis.lines().garbage(bus), bus.timed), settings)};
}

Finding explain_contradicted_rate(const Bus& bus) {
  return {
      .code = FindingCode::line_settings,
      .severity = Severity::info,
      .bus = &bus,
      .count = 1,
      .message = format("The frames are sound, but their bytes come at about {} baud and not at the {} that was given.",
                        bus.line.contradicting_baud, bus.line.settings.value_or(LineSettings{}).baud),
      .advice = "Times are worked out from the rate, so correct --serial or leave it out."};
}

}  // namespace bustap
