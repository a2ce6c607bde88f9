// The words for findings that come from a device's map.
#include "dissect/diagnosis/wording.hpp"

namespace bustap::wording {
namespace {

std::string gaps(const Tally& tally) {
  std::string text = tally.least ? ", up to " + format_duration(tally.most) : "";
  if (tally.amount > 0)
    text += tally.least ? ", the last until the end of the capture" : ", until the end of the capture";
  return text;
}

}  // namespace

Words slow_response(const Evidence& seen) {
  return {Severity::warning,
          format("{} should answer within {}, but took longer {}, at worst {}.", seen.who(),
                 format_limit(seen.tally.limit), times(seen.tally.count), format_duration(seen.tally.most)),
          "The device is overloaded or at fault: read less at a time, poll less often, and keep the master's time-out "
          "above the slowest reply."};
}

Words poll_too_fast(const Evidence& seen) {
  const std::string limit = format_limit(seen.tally.limit);
  return {Severity::warning,
          format("{} needs {} between requests, but was asked sooner {}, after as little as {}.", seen.who(), limit,
                 times(seen.tally.count), format_duration(seen.tally.least.value_or(0))),
          format("Keep requests to it more than {} apart, and read larger blocks if that is too slow.", limit)};
}

Words out_of_range(const Evidence& seen) {
  return {Severity::warning,
          format("{} was sent a value outside its range {}: {}.", seen.who(), times(seen.tally.count), seen.details()),
          "Check the scale, offset and sign that the master uses for it."};
}

Words write_to_read_only(const Evidence& seen) {
  return {Severity::warning,
          format("The master wrote {} to what is read-only on {}: {}.", times(seen.tally.count), seen.whom(),
                 seen.details()),
          "Check the address: it may be off by one, or meant for another model."};
}

Words cycle_late(const Evidence& seen) {
  return {Severity::warning,
          format("A cyclic message to or from {} stayed away {}{}: {}.", seen.whom(), times(seen.tally.count),
                 gaps(seen.tally), seen.details()),
          "Check whether the sender restarted or was overloaded, and look for error frames and a high bus load at "
          "those times."};
}

Words watchdog(const Evidence& seen) {
  return {Severity::error,
          format("{} allows its controller {} of silence, which was exceeded {}{}.", seen.who(),
                 format_limit(seen.tally.limit), times(seen.tally.count), gaps(seen.tally)),
          format("The device stops by itself when that happens. Find out why the controller stalls, and have it send "
                 "at least every {}.",
                 format_limit(seen.tally.limit / 2))};
}

}  // namespace bustap::wording
