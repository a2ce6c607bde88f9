#include "pipeline/recording/recorder.hpp"

#include "capture/pcapng_format.hpp"

namespace bustap {
namespace {

// The tags of Wireshark's exported PDUs (wsutil/exported_pdu_tlvs.h).
constexpr std::uint16_t kDissectorName = 12;
constexpr std::uint16_t kPortType = 24;
constexpr std::uint16_t kSourcePort = 25;
constexpr std::uint16_t kDestinationPort = 26;
constexpr std::uint16_t kUdp = 3;
constexpr std::uint16_t kSlavePort = 502;
constexpr std::uint16_t kMasterPort = 50000;

// Errors and losses beyond it are left out of a packet's notes, since an option holds only 64 KiB.
constexpr std::size_t kMaxEvents = 2000;

void put16(ByteVector& out, std::uint64_t value) {
  out.push_back(static_cast<std::uint8_t>(value >> 8));
  out.push_back(static_cast<std::uint8_t>(value));
}

void put_name(ByteVector& out, std::string_view dissector) {
  put16(out, kDissectorName);
  put16(out, pcapng::padded(dissector.size()));
  append(out, as_bytes(dissector));
  out.resize(pcapng::padded(out.size()));
}

// Wireshark's RTU dissector guesses the direction, and it has none for ASCII. Its Modbus/UDP one goes by port 502.
void put_exported_pdu(ByteVector& out, const Frame& frame) {
  const bool modbus = frame.status == Status::ok && frame.unit_id;
  put_name(out, modbus ? "mbudp" : "data");
  const bool request = frame.kind == Kind::request;
  if (modbus) {
    for (const auto& [tag, value] : {std::pair{kPortType, kUdp},
                                     {kSourcePort, request ? kMasterPort : kSlavePort},
                                     {kDestinationPort, request ? kSlavePort : kMasterPort}}) {
      for (const std::uint16_t word : {tag, std::uint16_t{4}, std::uint16_t{0}, value}) put16(out, word);
    }
  }
  out.resize(out.size() + 4);  // the end of the tags
  if (!modbus) return append(out, frame.bytes);
  // The request's number is the transaction id, so that Wireshark pairs the frames as bustap did.
  for (const std::uint64_t word :
       {frame.request != 0 ? frame.request : frame.n, std::uint64_t{0}, std::uint64_t{frame.pdu.size() + 1}})
    put16(out, word);
  out.push_back(*frame.unit_id);
  append(out, frame.pdu);
}

}  // namespace

void Recorder::begin_item(const Channel& channel, Nanos time) {
  item_.channel = &channel;
  item_.time = std::max<Nanos>(time, 0);
  item_.is_event = false;
  item_.data.clear();
  item_.notes.clear();
  item_.original_length = 0;
  item_.lost.reset();
}

void Recorder::on_record(const Record& record) {
  if (!held_.empty()) release_until(oldest_unwritten_read() - 1);
  if (record.type == RecordType::tick) return;
  if (record.channel->link_type == LinkType::serial) return on_line_record(record);
  record.type == RecordType::loss ? make_event(record) : make_packet(record);
  lines_.empty() ? files_.add(item_) : held_.push(item_);
}

// An event goes with the frame that holds the byte before it. If that has been written, it goes by itself.
void Recorder::on_line_record(const Record& record) {
  if (record.type == RecordType::serial_read && record.data.empty()) return;
  Line& line = lines_[record.channel->index];
  line.channel = record.channel;
  Stream& stream = line.sides[record.side];
  stream.read += record.data.size();
  if (stream.read == stream.written) {
    make_event(record);
    return files_.add(item_);
  }
  stream.events.push_back(
      {.position = stream.read, .event = {.type = record.type, .time = record.time, .count = record.count}});
}

void Recorder::on_frame(const Frame& frame) {
  const auto line = frame.bus->channel ? lines_.find(*frame.bus->channel) : lines_.end();
  if (line == lines_.end()) return release_until(frame.end);
  release_until(frame.time);
  make_serial_packet(frame, line->second);
  files_.add(item_);
}

Nanos Recorder::oldest_unwritten_read() const {
  Nanos oldest = INT64_MAX;
  for (const auto& entry : lines_) {
    for (const Stream& stream : entry.second.sides) {
      if (!stream.events.empty()) oldest = std::min(oldest, stream.events.front().event.time);
    }
  }
  return oldest;
}

void Recorder::release_until(Nanos time) {
  for (; !held_.empty() && (held_.front().time <= time || held_.is_overfull()); held_.pop()) files_.add(held_.front());
}

void Recorder::make_packet(const Record& record) {
  begin_item(*record.channel, record.time);
  if (record.type == RecordType::can_frame) return append_can_packet(item_.data, record.can, record.data);
  append(item_.data, record.data);
  item_.original_length = record.count;
}

void Recorder::make_event(const Record& record) {
  begin_item(*record.channel, record.time);
  item_.is_event = true;
  if (record.type == RecordType::loss) item_.lost = record.count;
  encode_notes({.side = record.side, .events = {{.type = record.type, .time = record.time, .count = record.count}}},
               item_.time, item_.notes);
}

void Recorder::make_serial_packet(const Frame& frame, Line& line) {
  begin_item(*line.channel, frame.time);
  Stream& stream = line.sides[frame.side];
  const std::uint64_t end = stream.written + frame.bytes.size();
  notes_.side = frame.side;
  notes_.wire = frame.bytes;
  notes_.events.clear();
  for (; !stream.events.empty() && stream.events.front().position <= end; stream.events.pop_front()) {
    auto [position, event] = stream.events.front();
    event.offset = static_cast<std::size_t>(position - stream.written);
    if (event.type == RecordType::serial_read || notes_.events.size() < kMaxEvents) notes_.events.push_back(event);
  }
  const bool ends_with_read = !notes_.events.empty() && notes_.events.back().offset == frame.bytes.size();
  notes_.open_read.reset();
  if (!ends_with_read && !stream.events.empty()) notes_.open_read = stream.events.front().event.time;
  stream.written = end;
  put_exported_pdu(item_.data, frame);
  encode_notes(notes_, item_.time, item_.notes);
}

}  // namespace bustap
