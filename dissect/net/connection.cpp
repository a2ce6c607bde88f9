#include "dissect/net/connection.hpp"

#include <utility>

#include "base/text.hpp"
#include "dissect/modbus/checksum.hpp"

namespace bustap {
namespace {

// Enough for the longest ADU, also when it comes a byte at a time.
constexpr std::size_t kMaxWatchedBytes = 2048;
constexpr std::size_t kMaxWatchedSegments = 560;
// After this many segments without Modbus, each is only looked at by itself and nothing is held.
constexpr std::uint32_t kPatience = 600;
constexpr std::uint32_t kLargeSegmentCost = 60;

bool is_plain_text(Bytes bytes) {
  return bytes.size() > kMbapHeader &&
         std::ranges::all_of(as_text(bytes), [](char c) { return (c >= ' ' && c <= '~') || is_space(c); });
}

}  // namespace

Connection::Connection(const Segment& first, const NetworkContext& context)
    : context_(context),
      ends_{first.source, first.destination},
      tcp_(first.tcp),
      streams_{TcpStream([this](Nanos time, std::uint32_t lost, Bytes bytes) { on_bytes(0, time, lost, bytes); }),
               TcpStream([this](Nanos time, std::uint32_t lost, Bytes bytes) { on_bytes(1, time, lost, bytes); })} {}

void Connection::on_segment(Nanos time, const Segment& segment, Side from) {
  now_ = time;
  if (!framer_ && segments_watched_ >= kPatience && !segment.syn) {
    if (!is_whole_message(segment)) return;
    segments_watched_ = 0;
    held_.clear();
    for (TcpStream& stream : streams_) stream.restart();
  }
  tcp_ ? on_tcp(segment, from) : on_udp(segment, from);
}

bool Connection::is_whole_message(const Segment& segment) const {
  const auto recognition = recognise(segment.payload, context_.options.framing);
  return recognition && recognition->conclusive;
}

void Connection::on_tcp(const Segment& segment, Side from) {
  if (segment.syn && (streams_[from].is_new_connection(now_, segment) || (closed_ && !segment.has_ack))) {
    close(false);
    for (TcpStream& stream : streams_) stream.restart();
    closed_ = reset_ = false;
    segments_watched_ = 0;
  }
  if (segment.syn) accepted_by_ = segment.has_ack ? from : 1 - from;
  if (segment.has_ack) streams_[1 - from].on_ack(segment.ack);
  if (segment.reset) {
    // After a FIN, a reset only tidies up.
    if (!reset_ && !streams_[0].sent_fin() && !streams_[1].sent_fin()) report(Incident::Type::link_reset, from);
    reset_ = true;
  } else {
    on_tcp_data(segment, from);
  }
  if (!closed_ && (segment.reset || (streams_[0].finished() && streams_[1].finished()))) close(false);
}

void Connection::on_tcp_data(const Segment& segment, Side from) {
  TcpStream& stream = streams_[from];
  if (!segment.payload.empty() && !segment.syn && !segment.fin) {
    streams_[1 - from].settle();
    const bool may_wait = !stream.started() && segment.missing == 0;
    if (may_wait && !is_whole_message(segment) && stream.defer_start(now_, segment)) return;
    if (stream.claim_overtaken(segment) && is_whole_message(segment)) return on_bytes(from, now_, 0, segment.payload);
  }
  if (stream.on_segment(now_, segment) && framer_) report(Incident::Type::retransmission, from);
}

void Connection::on_udp(const Segment& segment, Side from) {
  // UDP has no sequence numbers, but a mirror port's copy has the same IP id and comes at once.
  const std::uint32_t fingerprint =
      (std::uint32_t{segment.ip_id} << 16 | crc16(slice(segment.payload, 0, 64))) ^ static_cast<std::uint32_t>(from);
  const bool mirrored = fingerprint == last_datagram_.first && now_ - last_datagram_.second < kMillisecond / 2;
  last_datagram_ = {fingerprint, now_};
  if (mirrored || segment.payload.empty()) return;
  on_bytes(from, now_, 0, segment.payload);
  if (segment.missing > 0) on_bytes(from, now_, segment.missing, {});
}

void Connection::on_bytes(Side from, Nanos time, std::uint32_t lost, Bytes bytes) {
  if (framer_) return frame(from, time, lost, bytes);
  watch({.from = from, .time = time, .lost = lost, .bytes = {bytes.begin(), bytes.end()}});
}

void Connection::watch(Held held) {
  const Side from = held.from;
  segments_watched_ += 1 + static_cast<std::uint32_t>(std::min<std::size_t>(held.bytes.size() / 8, kLargeSegmentCost));
  held_.push_back(std::move(held));
  const bool on_modbus_port = ends_[0].port == kModbusPort || ends_[1].port == kModbusPort;
  if (const auto recognition = recognise_held(from)) {
    const bool confirms_hint =
        hint_ && hint_->first.mbap == recognition->mbap && hint_->first.signature == recognition->signature;
    if (recognition->conclusive || on_modbus_port || context_.options.framing != Framing::automatic)
      return start_framing(*recognition, from);
    if (confirms_hint && (hint_->second != from || !recognition->mbap))
      return start_framing(hint_->first, hint_->second);
    hint_ = {*recognition, from};
  }
  std::size_t total = 0;
  for (const Held& each : held_) total += each.bytes.size();
  const bool full = total > kMaxWatchedBytes || held_.size() > kMaxWatchedSegments || segments_watched_ >= kPatience;
  if (!full) return;
  // Whatever else speaks on Modbus's own port is worth showing.
  if (on_modbus_port)
    return start_framing(
        {.mbap = context_.options.framing != Framing::rtu && context_.options.framing != Framing::ascii}, from);
  held_ = {};
  segments_watched_ = kPatience;
}

// A message may start at any held segment of this side, and ends with the newest.
std::optional<Recognition> Connection::recognise_held(Side from) const {
  ByteVector joined;
  std::vector<std::size_t> starts;
  for (const Held& held : held_) {
    if (held.from != from) continue;
    if (held.lost > 0) starts.clear();
    starts.push_back(joined.size());
    append(joined, held.bytes);
  }
  std::optional<Recognition> best;
  for (const std::size_t start : starts) {
    const auto recognition = recognise(slice(joined, start), context_.options.framing);
    if (recognition) best = recognition;
    if (best && best->conclusive) break;
  }
  return best;
}

std::optional<Side> Connection::known_server() const {
  if ((ends_[0].port == kModbusPort) != (ends_[1].port == kModbusPort)) return ends_[0].port == kModbusPort ? 0 : 1;
  if (accepted_by_) return accepted_by_;
  for (const Side side : {Side{0}, Side{1}}) {
    if (context_.topology.has_server(to_string(ends_[side]))) return side;
  }
  return std::nullopt;
}

void Connection::start_framing(const Recognition& recognition, Side from) {
  std::optional<Side> slave;
  if (recognition.kind != Kind::unknown) slave = recognition.kind == Kind::request ? 1 - from : from;
  const Side lower_port = ends_[0].port < ends_[1].port ? 0 : 1;
  const Side server = known_server().value_or(slave.value_or(ends_[0].port == ends_[1].port ? 1 - from : lower_port));
  // A device behind a router may call its master, and is then the slave although it is TCP's client.
  if (!slave || ends_[server].port == kModbusPort) slave = server;

  framer_ = std::make_unique<Framer>();
  framer_->bus = &context_.topology.server(to_string(ends_[server]));
  framer_->link = context_.topology.open_link();
  framer_->server = server;
  framer_->first_speaker = held_.front().from;
  if (accepted_by_) report(Incident::Type::link_opened, 1 - server);
  if (recognition.mbap) {
    for (const Side side : {Side{0}, Side{1}}) {
      const Frame blank{.bus = framer_->bus,
                        .link = framer_->link,
                        .proto = tcp_ ? Proto::modbus_tcp : Proto::modbus_udp,
                        .kind = side == slave ? Kind::response : Kind::request};
      MbapStream& stream = framer_->mbap[side].emplace(blank, context_.sink);
      // Without the handshake, the capture may have begun in the middle of an ADU.
      const auto first = std::ranges::find(held_, side, &Held::from);
      const bool plain_text = first != held_.end() && is_plain_text(first->bytes);
      if (tcp_ && !accepted_by_ && !plain_text) stream.flush(true);
    }
  } else {
    SerialLine& line = framer_->serial.emplace(*framer_->bus, framer_->link, context_.options, context_.sink);
    if (ends_[server].port == kModbusPort) line.presume_master(server == framer_->first_speaker ? 1 : 0);
  }
  for (const Held& held : std::exchange(held_, {})) frame(held.from, held.time, held.lost, held.bytes);
  hint_.reset();
}

void Connection::frame(Side from, Nanos time, std::uint32_t lost, Bytes bytes) {
  const bool missed = streams_[1 - from].peer_saw_more();
  framer_->has_spoken[from] = true;
  if (auto& stream = framer_->mbap[from]) {
    if (auto& other = framer_->mbap[1 - from]) other->end_debris();
    if (lost > 0) {
      stream->flush(true);
      report(Incident::Type::loss, from, lost);
    }
    stream->set_alone(!framer_->has_spoken[1 - from] && !missed);
    if (!bytes.empty()) stream->feed(time, bytes, missed);
    if (!tcp_) stream->flush(false);
  } else if (auto& line = framer_->serial) {
    const Side side = from == framer_->first_speaker ? 0 : 1;
    if (lost > 0) {
      line->interrupt(side);
      report(Incident::Type::loss, from, lost);
    }
    line->set_follows_missed_data(missed);
    line->feed(time, bytes, side);
    line->settle(side);
  }
}

void Connection::report(Incident::Type type, Side from, std::uint32_t lost) {
  Incident incident{.type = type, .time = now_, .lost_bytes = lost};
  if (framer_) {
    incident.bus = framer_->bus;
    incident.link = framer_->link;
    incident.by_server = from == framer_->server;
  } else {
    // A connection that was refused or reset before it carried anything still concerns a Modbus server.
    const auto server = known_server();
    if (!server) return;
    const std::string name = to_string(ends_[*server]);
    if (ends_[*server].port != kModbusPort && !context_.topology.has_server(name)) return;
    incident.bus = &context_.topology.server(name);
    incident.by_server = from == *server;
  }
  context_.sink.on_incident(incident);
}

void Connection::close(bool cut) {
  closed_ = true;
  for (TcpStream& stream : streams_) stream.flush();
  const auto server = known_server();
  if (!framer_ && !held_.empty() && server && ends_[*server].port == kModbusPort) start_framing({.mbap = true}, 0);
  held_ = {};
  if (!framer_) return;
  for (auto& stream : framer_->mbap) {
    if (stream) stream->flush(cut);
  }
  if (framer_->serial) framer_->serial->finish();
  report(cut ? Incident::Type::link_left : Incident::Type::link_closed, 0);
  framer_.reset();
}

}  // namespace bustap
