#include "dissect/net/tcp_stream.hpp"

#include <utility>

namespace bustap {
namespace {

constexpr std::int32_t kFarthest = 1 << 22;       // no Modbus peer has this much in flight
constexpr Nanos kMirrorDelay = 2 * kMillisecond;  // far below any retransmission time-out

}  // namespace

void TcpStream::start_at(std::uint32_t sequence) {
  started_ = true;
  next_ = acknowledged_ = sequence;
}

// Captures that a script has made often leave the sequence number the same on every packet.
bool TcpStream::contradicts_last(std::uint32_t sequence, Bytes payload) const {
  const std::size_t common = std::min({payload.size(), last_.size, last_.head.size()});
  return sequence == last_.sequence && common > 1 &&
         !std::ranges::equal(payload.first(common), slice(last_.head, 0, common));
}

bool TcpStream::on_segment(Nanos time, const Segment& segment) {
  const std::uint32_t sequence = segment.sequence + (segment.syn ? 1U : 0U);
  const Bytes payload = segment.payload;
  const bool empty = payload.empty() && segment.missing == 0;
  finished_ = finished_ || segment.fin;
  if (!started_ && (segment.syn || !empty)) start_at(first_ = sequence);
  if (empty) return false;
  if (distance(sequence) < 0 && (distance(sequence) < -kFarthest || contradicts_last(sequence, payload))) {
    flush();
    start_at(sequence);
  }
  const bool keep_alive = distance(sequence) == -1 && payload.size() == 1;
  const bool mirrored = sequence == last_.sequence && payload.size() == last_.size &&
                        (time - last_.time < kMirrorDelay ||
                         (segment.ip_id != 0 && segment.ip_id == last_.ip_id && time - last_.time < 10 * kMirrorDelay));
  last_ = {.sequence = sequence, .ip_id = segment.ip_id, .size = payload.size(), .time = time};
  std::ranges::copy(slice(payload, 0, last_.head.size()), last_.head.begin());

  bool repeated = distance(sequence) < 0;
  if (distance(sequence) > 0) {
    repeated = !hold(time, sequence, segment);
  } else {
    deliver(time, sequence, payload, segment.missing);
    release_held(time, false);
  }
  if (!held_.empty()) on_ack(acknowledged_);
  while (!held_.empty() &&
         (held_bytes_ > kMaxHeldBytes || held_.size() > kMaxHeldSegments || time - held_.front().time > kMaxWait)) {
    release_held(0, true);
  }
  return repeated && !keep_alive && !mirrored;
}

// False if these bytes were held already.
bool TcpStream::hold(Nanos time, std::uint32_t sequence, const Segment& segment) {
  const auto place = std::ranges::lower_bound(held_, distance(sequence), {},
                                              [&](const Held& held) { return distance(held.sequence); });
  if (place != held_.end() && place->sequence == sequence && place->bytes.size() >= segment.payload.size())
    return false;
  held_.insert(place, {.sequence = sequence,
                       .missing = segment.missing,
                       .time = time,
                       .bytes = {segment.payload.begin(), segment.payload.end()}});
  held_bytes_ += segment.payload.size();
  return true;
}

void TcpStream::deliver(Nanos time, std::uint32_t sequence, Bytes bytes, std::uint32_t missing) {
  const std::int32_t ahead = distance(sequence);
  const std::uint32_t end = sequence + static_cast<std::uint32_t>(bytes.size());
  if (distance(end) > 0) {
    next_ = end;
    receiver_(time, static_cast<std::uint32_t>(std::max(ahead, 0)),
              slice(bytes, static_cast<std::size_t>(-std::int64_t{std::min(ahead, 0)})));
  }
  if (const std::int32_t cut = distance(end + missing); cut > 0) {
    next_ = end + missing;
    receiver_(time, static_cast<std::uint32_t>(cut), {});
  }
  if (distance(acknowledged_) < 0) acknowledged_ = next_;
}

void TcpStream::release_held(Nanos not_before, bool skip_hole) {
  while (!held_.empty() && (skip_hole || distance(held_.front().sequence) <= 0)) {
    const Held held = std::move(held_.front());
    held_.erase(held_.begin());
    held_bytes_ -= held.bytes.size();
    deliver(std::max(held.time, not_before), held.sequence, held.bytes, held.missing);
    skip_hole = false;
  }
}

void TcpStream::on_ack(std::uint32_t ack) {
  // Of a direction that is not in the capture at all, the acknowledgements are the only sign.
  if (!started_ && !std::exchange(acknowledged_before_start_, true)) next_ = acknowledged_ = ack;
  if (distance(ack) > distance(acknowledged_) && distance(ack) < kFarthest) acknowledged_ = ack;
  // What the peer has is not sent again, so the capture will never see it.
  while (!held_.empty() && distance(held_.front().sequence) <= distance(acknowledged_)) release_held(0, true);
}

void TcpStream::flush() {
  while (!held_.empty()) release_held(0, true);
}

void TcpStream::restart() {
  started_ = finished_ = acknowledged_before_start_ = false;
  next_ = acknowledged_ = 0;
  last_ = {};
  held_.clear();
  held_bytes_ = 0;
}

}  // namespace bustap
