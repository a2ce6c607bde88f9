#include "dissect/framers.hpp"

#include "dissect/can/can_packet.hpp"

namespace bustap {
namespace {

// No frame lasts or pauses this long, so a line that has been quiet for it has nothing more to say of what it holds.
constexpr Nanos kLongestFrame = 5 * kSecond;

}  // namespace

Framers::Framers(Topology& topology, const EngineOptions& options, FrameSink& sink)
    : topology_(topology),
      options_(options),
      sorter_(sink),
      sink_(options.several_sources ? sorter_ : sink),
      network_({.topology = topology, .options = options, .sink = sink_}) {}

Framers::ChannelState& Framers::state_of(const Channel& channel) {
  if (channel.index >= channels_.size()) channels_.resize(channel.index + 1);
  return channels_[channel.index];
}

void Framers::feed(const Record& record) {
  switch (record.type) {
    case RecordType::serial_read: on_serial_read(record); break;
    case RecordType::can_frame: on_can_frame(record, record.can, record.data, false); break;
    case RecordType::loss: on_loss(record); break;
    case RecordType::packet:
      if (const auto can = record.channel->link_type == LinkType::ethernet
                               ? std::nullopt
                               : parse_can_packet(*record.channel, record.data)) {
        on_can_frame(record, can->header, can->data, can->truncated);
      } else {
        network_.on_packet(record.channel->link_type, record.time, record.data);
      }
      break;
  }
  if (options_.several_sources) release_sorted(record.time);
}

void Framers::on_serial_read(const Record& record) {
  const Channel& channel = *record.channel;
  ChannelState& state = state_of(channel);
  if (!state.line) {
    state.bus = &topology_.add_bus({.name = channel.name,
                                    .timed = channel.timed,
                                    .line = {.settings = options_.line ? options_.line : channel.line}});
    state.line = std::make_unique<SerialLine>(*state.bus, topology_.open_link(), options_, sink_);
  }
  state.last_read = record.time;
  state.line->feed(record.time, record.data);
}

void Framers::on_can_frame(const Record& record, const CanHeader& header, Bytes data, bool truncated) {
  ChannelState& state = state_of(*record.channel);
  if (state.bus == nullptr) {
    state.bus = &topology_.add_bus({.name = record.channel->name,
                                    .medium = Medium::can,
                                    .timed = record.channel->timed,
                                    .line = {.resolution = kMicrosecond}});
  }
  Frame frame{.bus = state.bus, .time = record.time, .end = record.time, .proto = Proto::can, .kind = Kind::data};
  if (header.remote) frame.kind = Kind::remote;
  if (header.error) frame.kind = Kind::error;
  if (truncated) frame.status = Status::malformed;
  frame.cut_by_capture = truncated;
  frame.bytes = data;
  frame.can = header;
  sink_.on_frame(frame);
}

void Framers::on_loss(const Record& record) {
  const ChannelState& state = state_of(*record.channel);
  if (state.line) state.line->interrupt(0);
  if (state.bus != nullptr) {
    sink_.on_incident(
        {.type = Incident::Type::loss, .bus = state.bus, .time = record.time, .lost_packets = record.lost});
    return;
  }
  // Which servers' packets an interface dropped is not known. TCP shows it for each connection, so once is enough here.
  const auto server = std::ranges::find(topology_.buses(), Medium::network, &Bus::medium);
  if (server != topology_.buses().end()) {
    sink_.on_incident(
        {.type = Incident::Type::loss, .bus = &*server, .time = record.time, .lost_packets = record.lost});
  }
}

void Framers::release_sorted(Nanos now) {
  Nanos complete_until = now;
  for (ChannelState& state : channels_) {
    if (!state.line || !state.line->oldest_held()) continue;
    if (now - state.last_read > kLongestFrame) {
      state.line->flush();
    } else if (sorter_.is_full()) {
      state.line->settle();
    }
    complete_until = std::min(complete_until, state.line->oldest_held().value_or(now));
  }
  sorter_.release(complete_until - kLongestFrame);
}

void Framers::settle() {
  for (ChannelState& state : channels_) {
    if (state.line) state.line->settle();
  }
  sorter_.release(kLatestTime);
}

void Framers::finish() {
  for (ChannelState& state : channels_) {
    if (state.line) state.line->finish();
  }
  network_.finish();
  sorter_.release(INT64_MAX);
}

}  // namespace bustap
