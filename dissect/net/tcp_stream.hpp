// Puts one direction of a TCP connection back in order: each byte once, and a gap where the capture has none.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "dissect/net/packet.hpp"

namespace bustap {

class TcpStream {
 public:
  // A hole is given up once this much waits behind it, or this long, unless the peer acknowledges it sooner.
  static constexpr std::size_t kMaxHeldBytes = std::size_t{32} * 1024;
  static constexpr std::size_t kMaxHeldSegments = 128;
  static constexpr Nanos kMaxWait = 30 * kSecond;

  // Gets bytes in order, after `lost` bytes that will never come.
  using Receiver = std::function<void(Nanos time, std::uint32_t lost, Bytes bytes)>;

  explicit TcpStream(Receiver receiver) : receiver_(std::move(receiver)) {}

  // True if the sender had to send these bytes again; not for a packet that a mirror port delivered twice.
  bool on_segment(Nanos time, const Segment& segment);

  // Without a handshake the first segment seen may have overtaken others. One that is evidently no start can wait for
  // them, until `settle` takes the earliest as the start. False if it cannot wait, and must go to `on_segment`.
  bool defer_start(Nanos time, const Segment& segment);
  void settle();
  bool started() const { return started_; }

  // True, once, for a segment that lies just before the start of a stream that was joined in the middle.
  bool claim_overtaken(const Segment& segment);

  // The peer's acknowledgement shows what it has received, whether or not the capture has.
  void on_ack(std::uint32_t ack);
  bool peer_saw_more() const { return distance(acknowledged_) > (fin_ ? 1 : 0); }

  bool is_new_connection(Nanos time, const Segment& syn) const;
  bool sent_fin() const { return fin_.has_value(); }
  // A FIN can overtake data, which is then still to come.
  bool finished() const { return fin_ && (!started_ || distance(*fin_) <= std::max(0, distance(acknowledged_))); }

  void flush();
  void restart();

 private:
  struct Held {
    std::uint32_t sequence = 0;
    std::uint32_t missing = 0;
    Nanos time = 0;
    ByteVector bytes;
  };
  struct Seen {
    std::uint32_t sequence = 0;
    std::uint16_t ip_id = 0;
    std::size_t size = 0;
    Nanos time = 0;
  };

  // Sequence numbers wrap, so only differences mean anything (RFC 9293, 3.4).
  std::int32_t distance(std::uint32_t sequence) const { return static_cast<std::int32_t>(sequence - next_); }

  void start_at(std::uint32_t sequence);
  bool contradicts_last(std::uint32_t sequence, Bytes payload) const;
  bool is_mirrored(const Seen& segment) const;
  bool hold(Nanos time, std::uint32_t sequence, const Segment& segment);
  void deliver(Nanos time, std::uint32_t sequence, Bytes bytes, std::uint32_t missing);
  void release_held(Nanos not_before, bool skip_hole);

  Receiver receiver_;
  bool started_ = false;
  bool acknowledged_before_start_ = false;
  std::optional<Nanos> syn_time_;
  std::optional<std::uint32_t> fin_;  // its sequence number
  std::uint32_t first_ = 0;
  std::uint32_t next_ = 0;
  std::uint32_t acknowledged_ = 0;
  std::array<Seen, 8> recent_{};  // a ring
  std::size_t newest_ = 0;
  std::array<std::uint8_t, 16> newest_head_{};
  std::vector<std::uint32_t> overtaken_;
  std::vector<Held> held_;  // by sequence number
  std::size_t held_bytes_ = 0;
};

}  // namespace bustap
