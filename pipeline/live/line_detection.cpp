#include "pipeline/live/line_detection.hpp"

#include <poll.h>

#include <bit>

#include "dissect/diagnosis/line_checks.hpp"
#include "dissect/framing/serial_line.hpp"

namespace bustap {
namespace {

// The most usual first.
constexpr auto kRates = std::to_array<std::uint32_t>(
    {9600, 19200, 115200, 38400, 4800, 57600, 2400, 1200, 230400, 256000, 14400, 460800, 921600, 1000000});
constexpr int kRounds = 2;
constexpr std::size_t kEnoughBytes = 600;  // a long frame that was joined halfway, and a whole one

bool is_odd(std::uint8_t byte) { return std::popcount(byte) % 2 == 1; }

// A seven-bit character read as eight has its parity or first stop bit on top.
std::optional<LineSettings> seven_bit_format(Bytes bytes, std::uint32_t baud) {
  const auto share = [&](auto property) {
    return static_cast<std::size_t>(std::ranges::count_if(bytes, property)) * 10 >= bytes.size() * 9;
  };
  const auto is_ascii_frame_character = [](std::uint8_t byte) {
    return std::string_view(":0123456789ABCDEFabcdef\r\n").find(static_cast<char>(byte & 0x7F)) !=
           std::string_view::npos;
  };
  if (!share(is_ascii_frame_character) || share([](std::uint8_t byte) { return byte < 0x80; })) return std::nullopt;
  if (share([](std::uint8_t byte) { return byte >= 0x80; }))
    return LineSettings{.baud = baud, .data_bits = 7, .stop_bits = 2};
  return LineSettings{.baud = baud, .data_bits = 7, .parity = share(is_odd) ? 'O' : 'E'};
}

class Listener {
 public:
  Listener(SerialPort& port, Nanos patience, const SourceContext& context)
      : port_(port), patience_(patience), context_(context) {}

  // Listens until there are frames, or a whole burst without one.
  Result<std::optional<LineSettings>> try_settings(const LineSettings& listening) {
    sample_ = {};
    reads_.clear();
    bursts_ = 0;
    const Nanos started = live_time();
    const Nanos pause = 30 * kMillisecond + 5 * listening.character_time();
    while (sample_.bytes.size() < kEnoughBytes) {
      pollfd wanted{.fd = port_.descriptor(), .events = POLLIN};
      if (poll(&wanted, 1, 20) > 0) {
        if (const auto read = take_read(pause); !read) return failure(read);
        continue;
      }
      if (context_.keep_waiting && !context_.keep_waiting())
        return fail("{}: stopped before the line settings were found", port_.path());
      const Nanos quiet = live_time() - (reads_.empty() ? started : reads_.back().time);
      if (quiet > patience_) break;
      if (reads_.empty() || quiet < pause) continue;
      if (const auto found = judge_sample(sample_, listening)) return found;
      // The first burst may have been joined halfway, unless silence came before it.
      if (bursts_ > 2 || (bursts_ > 1 && reads_.front().time - started > pause)) break;
    }
    return judge_sample(sample_, listening);
  }

  const SerialData& sample() const { return sample_; }
  const std::vector<EarlyRead>& reads() const { return reads_; }

  bool looks_inverted() const {
    Garbage garbage;
    garbage.sample = sample_.bytes;
    garbage.bursts = bursts_;
    // With A and B swapped the idle line is a break, so every burst ends in one.
    const auto breaks = std::ranges::count(sample_.errors, 0, [&](std::size_t at) { return sample_.bytes[at]; });
    const bool idles_low = bursts_ > 0 && !sample_.errors.empty() &&
                           sample_.errors.back() + 1 == sample_.bytes.size() && sample_.bytes.back() == 0 &&
                           static_cast<std::size_t>(breaks) >= bursts_ &&
                           static_cast<std::size_t>(breaks) * 3 < sample_.bytes.size();
    return idles_low || likely_line_fault(garbage, false) == LineFault::inverted;
  }

 private:
  Result<> take_read(Nanos pause) {
    SerialData data;
    const auto time = port_.read(data);
    if (!time) return failure(time);
    if (data.bytes.empty()) return {};
    if (reads_.empty() || *time - reads_.back().time > pause) ++bursts_;
    for (const std::size_t at : data.errors) sample_.errors.push_back(sample_.bytes.size() + at);
    append(sample_.bytes, data.bytes);
    reads_.push_back({.time = *time, .bytes = std::move(data.bytes)});
    return {};
  }

  SerialPort& port_;
  Nanos patience_;
  const SourceContext& context_;
  SerialData sample_;
  std::vector<EarlyRead> reads_;
  std::size_t bursts_ = 0;
};

}  // namespace

std::optional<LineSettings> judge_sample(const SerialData& sample, const LineSettings& listening) {
  if (!holds_serial_frames(sample.bytes)) return std::nullopt;
  if (const auto seven_bits = seven_bit_format(sample.bytes, listening.baud)) return seven_bits;
  LineSettings line = listening;
  if (sample.errors.size() * 8 < sample.bytes.size()) return line;
  if (listening.parity != 'N') {
    line.parity = sample.errors.size() * 10 >= sample.bytes.size() * 9 ? 'O' : 'N';
    return line;
  }
  // Without parity the UART takes the parity bit for the stop bit, and complains where that is 0.
  const auto odd = static_cast<std::size_t>(
      std::ranges::count_if(sample.errors, [&](std::size_t at) { return is_odd(sample.bytes[at]); }));
  line.parity = odd * 2 > sample.errors.size() ? 'O' : 'E';
  return line;
}

Result<DetectedLine> detect_line(SerialPort& port, Nanos patience, const SourceContext& context) {
  Listener listener(port, patience, context);
  std::size_t heard = 0;
  std::size_t inverted = 0;
  for (std::size_t attempt = 0; attempt < kRounds * kRates.size(); ++attempt) {
    // Some UARTs lose step when a parity bit stands where they expect the stop bit, hence the second round.
    const LineSettings listening{.baud = kRates[attempt % kRates.size()],
                                 .parity = attempt < kRates.size() ? 'N' : 'E'};
    if (attempt > 0 && !port.change(listening)) continue;
    const auto found = listener.try_settings(listening);
    if (!found) return failure(found);
    if (const auto& line = *found) {
      if (const auto changed = *line == listening ? Result<>{} : port.change(*line); !changed) return failure(changed);
      return DetectedLine{.line = *line, .heard = listener.reads()};
    }
    heard += listener.sample().bytes.size();
    inverted += listener.looks_inverted() ? 1U : 0U;
    if (heard == 0) break;
    if (inverted > 0 && attempt + 1 == kRates.size()) break;
  }
  if (heard == 0) {
    return fail(
        "{}: the line is silent: nothing came in {}. Check the wiring and that the master is polling, or listen longer "
        "with --duration",
        port.path(), format_duration(patience));
  }
  if (inverted > 0)
    return fail("{}: no setting gave a frame, and the signal looks inverted: swap A and B at the adapter", port.path());
  return fail(
      "{}: {} bytes came, but no usual baud rate or parity made a Modbus frame of them. Try swapping A and B, or give "
      "the settings, as in serial:{},9600,8N1",
      port.path(), heard, port.path());
}

}  // namespace bustap
