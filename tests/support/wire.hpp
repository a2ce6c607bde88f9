// A simulated serial line: each character with its true time, and what was meant by them.
#pragma once

#include <string>
#include <vector>

#include "dissect/frame.hpp"
#include "tests/support/rng.hpp"

namespace bustap::sim {

inline constexpr Nanos kStart = 1'700'000'000 * kSecond;

struct SentFrame {
  std::size_t offset = 0;
  std::size_t length = 0;
  Kind kind = Kind::request;
  Nanos start = 0;
  Nanos end = 0;
};

struct Wire {
  LineSettings line;
  Nanos now = kStart;
  ByteVector bytes;
  std::vector<Nanos> ends;  // of each byte's stop bit
  std::vector<SentFrame> intact;

  Wire& wait(Nanos silence);
  Wire& junk(const ByteVector& data);
  Wire& frame(const ByteVector& data, Kind kind);
  Wire& request(const ByteVector& data, Nanos after = 30 * kMillisecond) {
    return wait(after).frame(data, Kind::request);
  }
  Wire& response(const ByteVector& data, Nanos after = 12 * kMillisecond) {
    return wait(after).frame(data, Kind::response);
  }
};

enum class Adapter : std::uint8_t {
  logic_analyzer,  // a time for each character
  usb_16ms,        // FTDI: on a timer, or when 62 bytes have gathered
  usb_1ms,
  fifo_8,     // 16550: when 8 bytes have gathered, or after 4 idle characters
  fifo_32,    // CH340
  busy_host,  // usb_16ms, read by a program that now and then sleeps for up to 300 ms
};

inline constexpr std::array<std::string_view, 6> kAdapterNames{"logic_analyzer", "usb_16ms", "usb_1ms",
                                                               "fifo_8",         "fifo_32",  "busy_host"};

struct TimedRead {
  Nanos time = 0;
  ByteVector bytes;
};

std::vector<TimedRead> read_through(Adapter adapter, const Wire& wire, Rng& rng);

// Cuts at random places, each piece with the true time of its last byte.
std::vector<TimedRead> cut_at_random(const Wire& wire, std::size_t longest, Rng& rng);

std::string as_hex_log(const std::vector<TimedRead>& reads);

}  // namespace bustap::sim
