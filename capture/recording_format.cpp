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
}

bool decode_notes(Bytes encoded, Nanos packet_time, PacketNotes& notes) {
  notes.events.clear();
  if (!as_text(encoded).starts_with(kMark) || encoded.size() == kMark.size() || encoded[kMark.size()] > 1) return false;
  notes.side = encoded[kMark.size()];
  encoded = encoded.subspan(kMark.size() + 1);
  const auto length = take_number(encoded);
  if (!length || *length > encoded.size()) return false;
  notes.wire = encoded.first(static_cast<std::size_t>(*length));
  encoded = encoded.subspan(notes.wire.size());
  for (LineEvent event{.time = packet_time}; !encoded.empty(); notes.events.push_back(event)) {
    const std::uint64_t type = take_number(encoded).value_or(UINT64_MAX);
    const auto advance = take_number(encoded);
    const auto step = take_number(encoded);
    const auto count = type == 0 ? 0 : take_number(encoded);
    if (type >= kEventTypes.size() || !advance || !step || !count || *advance > notes.wire.size() - event.offset)
      return false;
    event = {
        .type = kEventTypes[static_cast<std::size_t>(type)],
        .offset = event.offset + static_cast<std::size_t>(*advance),
        .time = std::clamp<Nanos>(event.time + std::clamp(unzigzag(*step), -kLatestTime, kLatestTime), 0, kLatestTime),
        .count = *count};
  }
  return true;
}

void LineReplay::add(const PacketNotes& notes, const Channel& channel, Nanos packet_time,
                     std::vector<OwnedRecord>& records) {
  ByteVector& unread = unread_[notes.side];
  std::size_t taken = 0;
  for (const LineEvent& event : notes.events) {
    append(unread, slice(notes.wire, taken, event.offset - taken));
    taken = event.offset;
    records.push_back(
        {.record =
             {.type = event.type, .side = notes.side, .channel = &channel, .time = event.time, .count = event.count},
         .bytes = event.type == RecordType::serial_read ? std::exchange(unread, {}) : ByteVector{}});
    latest_ = event.time;
  }
  append(unread, notes.wire.subspan(taken));
  const Nanos character = channel.line ? channel.line->character_time() : 0;
  latest_ = std::max(latest_, channel.timed ? packet_time + static_cast<Nanos>(notes.wire.size()) * character : 0);
  if (unread.size() > kLongestRead) flush(channel, records);
}

void LineReplay::flush(const Channel& channel, std::vector<OwnedRecord>& records) {
  for (const std::uint8_t side : {std::uint8_t{0}, std::uint8_t{1}}) {
    if (unread_[side].empty()) continue;
    records.push_back({.record = {.side = side, .channel = &channel, .time = std::min(latest_, kLatestTime)},
                       .bytes = std::exchange(unread_[side], {})});
  }
}

}  // namespace bustap
