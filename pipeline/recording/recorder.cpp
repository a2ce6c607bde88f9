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
  item_.data.clear();
  item_.notes.clear();
  item_.original_length = 0;
  item_.lost.reset();
}

void Recorder::on_record(const Record& record) {
  if (record.type == RecordType::tick) return;
  if (record.channel->index >= channels_.size()) channels_.resize(record.channel->index + 1);
  ChannelState& state = channels_[record.channel->index];
  state.channel = record.channel;
  if (record.type == RecordType::packet) {
    begin_item(*record.channel, record.time);
    append(item_.data, record.data);
    item_.original_length = record.count;
    return files_.add(item_);
  }
  if (record.type == RecordType::serial_read || record.type == RecordType::can_frame) state.writes_frames = true;
  if (record.type == RecordType::can_frame || (record.type == RecordType::serial_read && record.data.empty())) return;
  // An event goes with the frame that holds the byte before it. If that has been written, it goes by itself.
  Stream& stream = state.sides[record.side];
  stream.read += record.data.size();
  if (stream.read == stream.written) return write_event(record);
  stream.events.push_back(
      {.position = stream.read, .event = {.type = record.type, .time = record.time, .count = record.count}});
}

void Recorder::write_event(const Record& record) {
  begin_item(*record.channel, record.time);
  item_.lost = record.type == RecordType::loss ? record.count : 0;
  encode_notes({.side = record.side, .events = {{.type = record.type, .time = record.time, .count = record.count}}},
               item_.time, item_.notes);
  files_.add(item_);
}

void Recorder::on_frame(const Frame& frame) {
  if (!frame.bus->channel || frame.proto == Proto::j1939) return;
  ChannelState& state = channels_[*frame.bus->channel];
  if (!state.writes_frames) return;
  begin_item(*state.channel, frame.time);
  if (frame.proto == Proto::can) {
    append_can_packet(item_.data, frame.can, frame.bytes);
  } else {
    write_serial_frame(frame, state);
  }
  files_.add(item_);
}

void Recorder::write_serial_frame(const Frame& frame, ChannelState& state) {
  Stream& stream = state.sides[frame.side];
  notes_.side = frame.side;
  notes_.wire = frame.bytes;
  notes_.events.clear();
  for (; !stream.events.empty() && stream.events.front().position <= stream.written + frame.bytes.size();
       stream.events.pop_front()) {
    notes_.events.push_back(stream.events.front().event);
    notes_.events.back().offset = static_cast<std::size_t>(stream.events.front().position - stream.written);
  }
  stream.written += frame.bytes.size();
  put_exported_pdu(item_.data, frame);
  encode_notes(notes_, item_.time, item_.notes);
}

}  // namespace bustap
