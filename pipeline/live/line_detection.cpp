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

// With A and B swapped the line idles low, so at any rate the last character of a burst runs out in zero bits, where
// it would otherwise run out in ones. A 00 says nothing, since a receiver that is far too fast gets nothing else.
struct BurstEnds {
  std::size_t low = 0;
  std::size_t high = 0;

  void add(std::uint8_t last) {
    if (last != 0) ++(last < 0x80 ? low : high);
  }
  bool look_inverted() const { return low >= 4 && low > 2 * high; }
};

class Listener {
 public:
  Listener(SerialPort& port, Nanos patience, const SourceContext& context)
      : port_(port), patience_(patience), context_(context) {}

  // Listens until there are frames, or two whole bursts without one.
  Result<std::optional<LineSettings>> try_settings(const LineSettings& listening) {
    sample_ = {};
    reads_.clear();
    bursts_ = 0;
    in_burst_ = false;
    const Nanos started = live_time();
    const Nanos pause = 30 * kMillisecond + 5 * listening.character_time();
    const Nanos longest_burst = kSecond + static_cast<Nanos>(kEnoughBytes) * listening.character_time();
    while (sample_.bytes.size() < kEnoughBytes && !is_stopped()) {
      pollfd wanted{.fd = port_.descriptor(), .events = POLLIN};
      if (poll(&wanted, 1, 10) > 0) {
        if (const auto read = take_read(); !read) return failure(read);
        if (in_burst_ && reads_.back().time - burst_began_ > longest_burst) break;
        continue;
      }
      const Nanos quiet = live_time() - (reads_.empty() ? started : reads_.back().time);
      if (quiet > patience_) break;
      if (!in_burst_ || quiet < pause) continue;
      in_burst_ = false;
      ends_.add(sample_.bytes.back());
      if (const auto found = judge_sample(sample_, listening)) return found;
      // The first burst may have been joined halfway, unless silence came before it.
      if (bursts_ > 2 || (bursts_ > 1 && reads_.front().time - started > pause)) break;
    }
    complemented_ = complemented_ || likely_line_fault({.sample = sample_.bytes}, false) == LineFault::inverted;
    return judge_sample(sample_, listening);
  }

  const SerialData& sample() const { return sample_; }
  const std::vector<EarlyRead>& reads() const { return reads_; }

  bool in_burst() const { return in_burst_; }
  bool is_stopped() const { return context_.keep_waiting && !context_.keep_waiting(); }
  bool looks_inverted() const { return complemented_ || ends_.look_inverted(); }

 private:
  Result<> take_read() {
    SerialData data;
    const auto time = port_.read(data);
    if (!time) return failure(time);
    if (data.bytes.empty()) return {};
    if (!std::exchange(in_burst_, true)) {
      ++bursts_;
      burst_began_ = *time;
    }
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
  bool in_burst_ = false;
  Nanos burst_began_ = 0;
  // These two are of all the settings tried so far.
  BurstEnds ends_;
  bool complemented_ = false;
};

Result<Detection> adopt(SerialPort& port, const LineSettings& line, const LineSettings& listening,
                        const Listener& listener) {
  if (line == listening) return Detection{.found = DetectedLine{.line = line, .heard = listener.reads()}};
  if (const auto changed = port.change(line); !changed) return failure(changed);
  // The change discards what was under way, and the stump of a frame would be blamed on the bus.
  return Detection{
      .found = DetectedLine{.line = line, .heard = listener.in_burst() ? std::vector<EarlyRead>{} : listener.reads()}};
}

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

Result<Detection> detect_line(SerialPort& port, Nanos patience, const SourceContext& context) {
  Listener listener(port, patience, context);
  std::size_t heard = 0;
  std::size_t silent_in_a_row = 0;
  for (std::size_t attempt = 0; attempt < kRounds * kRates.size(); ++attempt) {
    // Some UARTs lose step when a parity bit stands where they expect the stop bit, hence the second round.
    const LineSettings listening{.baud = kRates[attempt % kRates.size()],
                                 .parity = attempt < kRates.size() ? 'N' : 'E'};
    if (attempt == kRates.size() && listener.looks_inverted()) break;
    if (attempt > 0 && !port.change(listening)) continue;
    const auto found = listener.try_settings(listening);
    if (!found) return failure(found);
    if (const auto& line = *found) return adopt(port, *line, listening, listener);
    if (listener.is_stopped()) return Detection{};
    heard += listener.sample().bytes.size();
    // One rate may be too slow to catch a start bit, but two in a row mean that the traffic has ended.
    silent_in_a_row = listener.sample().bytes.empty() ? silent_in_a_row + 1 : 0;
    if (heard == 0 || silent_in_a_row == 2) break;
    if (attempt == 0)
      context.inform(fmt::format("{}: searching for the baud rate, which takes some polls", port.path()));
  }
  if (heard == 0 || silent_in_a_row == 2) {
    return Detection{.verdict = fmt::format("the line is silent: nothing came in {}. Check the wiring and that the "
                                            "master is polling, or listen longer with --duration",
                                            format_duration(patience))};
  }
  if (listener.looks_inverted())
    return Detection{.verdict = "no setting gave a frame, and the signal looks inverted: swap A and B at the adapter"};
  return Detection{.verdict = fmt::format("{} bytes came, but no usual baud rate or parity made a Modbus frame of "
                                          "them. Try swapping A and B, or give the settings, as in serial:{},9600,8N1",
                                          heard, port.path())};
}

}  // namespace bustap
