// Brings the frames of several buses into order of time. A serial line gives out its frames only after a look at
// what follows them, so the other buses' frames wait here meanwhile.
#pragma once

#include <deque>
#include <variant>
#include <vector>

#include "dissect/frame.hpp"

namespace bustap {

class FrameSorter final : public FrameSink {
 public:
  static constexpr std::size_t kMaxWaiting = 16384;

  explicit FrameSorter(FrameSink& next) : next_(next) {}

  void on_frame(Frame& frame) override;
  void on_incident(const Incident& incident) override;

  // Until then, all passes straight through.
  void switch_on() { on_ = true; }
  bool is_on() const { return on_; }
  bool is_full() const { return waiting_ >= kMaxWaiting; }

  // Hands on all that began up to `time`, and more if it is still full.
  void release(Nanos time);

 private:
  struct Item {
    Nanos time = 0;
    std::variant<Frame, Incident> content;
    ByteVector bytes;
    ByteVector pdu;
  };

  std::deque<Item>& queue_of(const Bus& bus);

  FrameSink& next_;
  std::vector<std::deque<Item>> queues_;  // each keeps its own order: one for each serial line, and one for all else
  std::vector<std::size_t> queue_by_bus_;
  std::size_t waiting_ = 0;
  bool on_ = false;
};

}  // namespace bustap
