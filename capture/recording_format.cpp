#include "capture/recording_format.hpp"

#include <utility>

#include "base/text.hpp"

namespace bustap {
namespace {

constexpr std::string_view kMark = "bustap";
constexpr std::size_t kLongestRead = std::size_t{1} << 20;

// By their numbers in the file.
constexpr std::array<RecordType, 4> kEventTypes{RecordType::serial_read, RecordType::loss, RecordType::character_error,
                                                RecordType::line_break};
constexpr std::uint8_t kOpenRead = 4;

// LEB128.
void put_number(ByteVector& out, std::uint64_t number) {
  for (; number >= 0x80; number >>= 7) out.push_back(static_cast<std::uint8_t>(number | 0x80));
  out.push_back(static_cast<std::uint8_t>(number));
}

std::optional<std::uint64_t> take_number(Bytes& bytes) {
  std::uint64_t number = 0;
  for (unsigned shift = 0; shift < 64 && !bytes.empty(); shift += 7) {
    const std::uint8_t byte = bytes.front();
    bytes = bytes.subspan(1);
    number |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return number;
  }
  return std::nullopt;
}

constexpr std::uint64_t zigzag(Nanos step) {
  return static_cast<std::uint64_t>(step) << 1 ^ static_cast<std::uint64_t>(step >> 63);
}
constexpr Nanos unzigzag(std::uint64_t code) { return static_cast<Nanos>(code >> 1 ^ (0 - (code & 1))); }

}  // namespace

std::string describe_channel(const Channel& channel) {
  std::string text = fmt::format("{} {}", kMark, kRecordingVersion);
  if (channel.line) text += " line=" + to_string(*channel.line);
  if (channel.bitrate) text += fmt::format(" bitrate={}", *channel.bitrate);
  if (channel.big_endian_host) text += " big-endian-host";
  return channel.timed ? text : text + " untimed";
}

Result<bool> read_channel_description(std::string_view text, Channel& channel) {
  if (take_word(text) != kMark) return false;
  const auto version = parse_integer(take_word(text));
  if (version != kRecordingVersion) {
    return fail("the recording is of version {}, but this bustap reads version {}; update bustap", version.value_or(0),
                kRecordingVersion);
  }
  channel.big_endian_host = false;
  for (std::string_view word = take_word(text); !word.empty(); word = take_word(text)) {
    const std::string_view value = word.substr(word.find('=') + 1);
    if (word == "untimed") channel.timed = false;
    if (word == "big-endian-host") channel.big_endian_host = true;
    if (const auto rate = word.starts_with("bitrate=") ? parse_integer(value) : std::nullopt;
        rate > 0 && rate <= INT32_MAX) {
      channel.bitrate = static_cast<std::uint32_t>(*rate);
    }
    if (!word.starts_with("line=")) continue;
    const auto line = parse_line_settings(value);
    if (!line) return failure(line);
    channel.line = *line;
  }
  return true;
}

void encode_notes(const PacketNotes& notes, Nanos packet_time, ByteVector& out) {
  append(out, as_bytes(kMark));
  out.push_back(notes.side);
  put_number(out, notes.wire.size());
  append(out, notes.wire);
  LineEvent last{.time = packet_time};
  for (const LineEvent& event : notes.events) {
    out.push_back(static_cast<std::uint8_t>(std::ranges::find(kEventTypes, event.type) - kEventTypes.begin()));
    put_number(out, event.offset - last.offset);
    put_number(out, zigzag(event.time - last.time));
    if (event.type != RecordType::serial_read) put_number(out, event.count);
    last = event;
  }
  if (!notes.open_read) return;
  for (const std::uint64_t number : std::array<std::uint64_t, 4>{kOpenRead, 0, zigzag(*notes.open_read - last.time), 0})
    put_number(out, number);
}

bool decode_notes(Bytes encoded, Nanos packet_time, PacketNotes& notes) {
  notes.events.clear();
  notes.open_read.reset();
  if (!as_text(encoded).starts_with(kMark) || encoded.size() == kMark.size() || encoded[kMark.size()] > 1) return false;
  notes.side = encoded[kMark.size()];
  encoded = encoded.subspan(kMark.size() + 1);
  const auto length = take_number(encoded);
  if (!length || *length > encoded.size()) return false;
  notes.wire = encoded.first(static_cast<std::size_t>(*length));
  encoded = encoded.subspan(notes.wire.size());
  for (LineEvent event{.time = packet_time}; !encoded.empty();) {
    const auto type = take_number(encoded);
    const auto advance = take_number(encoded);
    const auto step = take_number(encoded);
    const auto count = type == 0U ? 0 : take_number(encoded);
    if (!type || !advance || !step || !count || *advance > notes.wire.size() - event.offset) return false;
    event.offset += static_cast<std::size_t>(*advance);
    event.time = std::clamp<Nanos>(event.time + std::clamp(unzigzag(*step), -kLatestTime, kLatestTime), 0, kLatestTime);
    event.count = *count;
    if (type == kOpenRead) notes.open_read = event.time;
    if (*type >= kEventTypes.size()) continue;
    event.type = kEventTypes[static_cast<std::size_t>(*type)];
    notes.events.push_back(event);
  }
  return true;
}

void LineReplay::add(const PacketNotes& notes, const Channel& channel, Nanos packet_time,
                     std::vector<OwnedRecord>& records) {
  OpenRead& open = open_[notes.side];
  const Nanos last_read = notes.open_read.value_or(packet_time);
  const auto first_read = std::ranges::find(notes.events, RecordType::serial_read, &LineEvent::type);
  // Another time shows that packets were taken out of the file.
  if (open.time != (first_read != notes.events.end() ? first_read->time : last_read) ||
      open.bytes.size() > kLongestRead)
    flush_side(notes.side, channel, records);
  std::size_t taken = 0;
  for (const LineEvent& event : notes.events) {
    append(open.bytes, slice(notes.wire, taken, event.offset - taken));
    taken = event.offset;
    records.push_back(
        {.record =
             {.type = event.type, .side = notes.side, .channel = &channel, .time = event.time, .count = event.count},
         .bytes = event.type == RecordType::serial_read ? std::exchange(open.bytes, {}) : ByteVector{}});
  }
  append(open.bytes, notes.wire.subspan(taken));
  open.time = last_read;
}

void LineReplay::flush(const Channel& channel, std::vector<OwnedRecord>& records) {
  flush_side(0, channel, records);
  flush_side(1, channel, records);
}

void LineReplay::flush_side(std::uint8_t side, const Channel& channel, std::vector<OwnedRecord>& records) {
  OpenRead& open = open_[side];
  if (open.bytes.empty()) return;
  records.push_back(
      {.record = {.side = side, .channel = &channel, .time = open.time}, .bytes = std::exchange(open.bytes, {})});
}

}  // namespace bustap
