#include "tests/support/wire.hpp"

#include <fmt/format.h>

namespace bustap::sim {
namespace {

// Cuts the wire wherever `handed_over` says: given the first byte of a read, it returns the end and the time of it.
template <typename HandedOver>
std::vector<TimedRead> cut(const Wire& wire, HandedOver handed_over) {
  std::vector<TimedRead> reads;
  for (std::size_t first = 0; first < wire.bytes.size();) {
    const auto [end, time] = handed_over(first);
    const Bytes bytes = slice(wire.bytes, first, end - first);
    const Nanos rounded = (time + 500) / kMicrosecond * kMicrosecond;
    reads.push_back(
        {.time = std::max(rounded, reads.empty() ? 0 : reads.back().time), .bytes = {bytes.begin(), bytes.end()}});
    first = end;
  }
  return reads;
}

std::size_t arrived_by(const Wire& wire, Nanos time) {
  return static_cast<std::size_t>(std::ranges::upper_bound(wire.ends, time) - wire.ends.begin());
}

Nanos wake_up(Rng& rng) { return rng.between<Nanos>(50, 900) * kMicrosecond; }

std::vector<TimedRead> on_timer(const Wire& wire, Nanos period, double sleepiness, Rng& rng) {
  constexpr std::size_t kPacket = 62;
  Nanos tick = kStart + rng.between<Nanos>(0, period);
  return cut(wire, [&](std::size_t first) {
    tick += std::max<Nanos>(1, (wire.ends[first] - tick + period - 1) / period) * period;
    const bool asleep = rng.chance(sleepiness);
    if (asleep) tick += rng.between<Nanos>(1, 300 * kMillisecond / period) * period;
    if (!asleep && arrived_by(wire, tick) >= first + kPacket) tick = wire.ends[first + kPacket - 1];
    return std::pair(arrived_by(wire, tick), tick + wake_up(rng));
  });
}

std::vector<TimedRead> from_fifo(const Wire& wire, std::size_t depth, Rng& rng) {
  const Nanos idle = 4 * wire.line.character_time();
  return cut(wire, [&](std::size_t first) {
    std::size_t end = first + 1;
    while (end < wire.ends.size() && end - first < depth && wire.ends[end] - wire.ends[end - 1] <= idle) ++end;
    return std::pair(end, wire.ends[end - 1] + (end - first < depth ? idle : 0) + wake_up(rng) / 2);
  });
}

}  // namespace

Wire& Wire::wait(Nanos silence) {
  now += silence;
  return *this;
}

Wire& Wire::junk(const ByteVector& data) {
  append(bytes, data);
  for (std::size_t count = 0; count < data.size(); ++count) ends.push_back(now += line.character_time());
  return *this;
}

Wire& Wire::frame(const ByteVector& data, Kind kind) {
  const SentFrame sent{.offset = bytes.size(), .length = data.size(), .kind = kind, .start = now};
  junk(data).intact.push_back(sent);
  intact.back().end = now;
  return *this;
}

std::vector<TimedRead> read_through(Adapter adapter, const Wire& wire, Rng& rng) {
  switch (adapter) {
    case Adapter::usb_16ms: return on_timer(wire, 16 * kMillisecond, 0, rng);
    case Adapter::usb_1ms: return on_timer(wire, kMillisecond, 0, rng);
    case Adapter::busy_host: return on_timer(wire, 16 * kMillisecond, 0.04, rng);
    case Adapter::fifo_8: return from_fifo(wire, 8, rng);
    case Adapter::fifo_32: return from_fifo(wire, 32, rng);
    default: return cut(wire, [&](std::size_t first) { return std::pair(first + 1, wire.ends[first]); });
  }
}

std::vector<TimedRead> cut_at_random(const Wire& wire, std::size_t longest, Rng& rng) {
  return cut(wire, [&](std::size_t first) {
    const std::size_t end = std::min(wire.bytes.size(), first + rng.between<std::size_t>(1, longest));
    return std::pair(end, wire.ends[end - 1]);
  });
}

std::string as_hex_log(const std::vector<TimedRead>& reads) {
  std::string log;
  for (const TimedRead& read : reads) {
    log += fmt::format("{}.{:06} {:02x}\n", read.time / kSecond, read.time % kSecond / kMicrosecond,
                       fmt::join(read.bytes, " "));
  }
  return log;
}

}  // namespace bustap::sim
