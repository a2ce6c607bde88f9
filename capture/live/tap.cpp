#include "capture/live/tap.hpp"

#include <cerrno>
#include <chrono>
#include <system_error>

namespace bustap {

Nanos live_time() {
  const auto nanos = [](auto moment) { return std::chrono::nanoseconds(moment.time_since_epoch()).count(); };
  static const Nanos anchor = nanos(std::chrono::system_clock::now()) - nanos(std::chrono::steady_clock::now());
  return anchor + nanos(std::chrono::steady_clock::now());
}

Nanos live_time_of(Nanos wall_time) {
  const Nanos step =
      std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count() - live_time();
  // The two clocks run at one rate, so a small difference is only the time between the two calls.
  return std::abs(step) < 50 * kMillisecond ? wall_time : wall_time - step;
}

std::string system_error_text() { return std::generic_category().message(errno); }

}  // namespace bustap
