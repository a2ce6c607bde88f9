#include "dissect/frame_sorter.hpp"

namespace bustap {

std::deque<FrameSorter::Item>& FrameSorter::queue_of(const Bus& bus) {
  ++waiting_;
  if (queues_.empty()) queues_.emplace_back();
  if (bus.medium != Medium::serial) return queues_[0];
  queue_by_bus_.resize(std::max(queue_by_bus_.size(), bus.index + 1));
  if (queue_by_bus_[bus.index] == 0) {
    queue_by_bus_[bus.index] = queues_.size();
    queues_.emplace_back();
  }
  return queues_[queue_by_bus_[bus.index]];
}

void FrameSorter::on_frame(Frame& frame) {
  if (!on_) return next_.on_frame(frame);
  queue_of(*frame.bus)
      .push_back({.time = frame.time,
                  .content = frame,
                  .bytes = {frame.bytes.begin(), frame.bytes.end()},
                  .pdu = {frame.pdu.begin(), frame.pdu.end()}});
}

void FrameSorter::on_incident(const Incident& incident) {
  if (!on_) return next_.on_incident(incident);
  queue_of(*incident.bus).push_back({.time = incident.time, .content = incident});
}

void FrameSorter::release(Nanos time) {
  while (true) {
    std::deque<Item>* earliest = nullptr;
    for (auto& queue : queues_) {
      if (!queue.empty() && (earliest == nullptr || queue.front().time < earliest->front().time)) earliest = &queue;
    }
    if (earliest == nullptr || (earliest->front().time > time && !is_full())) return;
    Item& item = earliest->front();
    if (auto* frame = std::get_if<Frame>(&item.content)) {
      frame->bytes = item.bytes;
      frame->pdu = item.pdu;
      next_.on_frame(*frame);
    } else {
      next_.on_incident(std::get<Incident>(item.content));
    }
    earliest->pop_front();
    --waiting_;
  }
}

}  // namespace bustap
