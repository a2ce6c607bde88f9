#include "dissect/can/command_pairing.hpp"

#include "dissect/can/j1939.hpp"
#include "dissect/semantics/device_map.hpp"
#include "dissect/semantics/value.hpp"

namespace bustap {
namespace {

// Commands this close together are answered in order. After a longer wait the older one was not heard.
constexpr Nanos kBurst = 200 * kMillisecond;

const std::vector<std::string>* replies_to(const Frame& frame) {
  const CanMessage& message = *frame.message;
  std::int64_t selector = 0;
  if (message.reply_by) {
    const Point& signal = message.signals.points[message.reply_by->signal.value_or(0)];
    if (signal.end() > frame.bytes.size() || !is_numeric(signal.format->type)) return nullptr;
    selector = read_raw(*signal.format, frame.bytes.subspan(signal.offset, signal.format->size));
  }
  const auto found = message.replies.find(selector);
  return found != message.replies.end() ? &found->second : nullptr;
}

bool is_broadcast(const OpenRequest& request) { return request.unit == request.device->map->can.broadcast; }

}  // namespace

bool is_from_controller(const Frame& frame) {
  return frame.message != nullptr && frame.message->by_pgn &&
         J1939Id::of(frame.message->id).source == frame.map()->can.controller;
}

void CommandPairer::on_frame(Frame& frame, Pairing& pairing, std::vector<OpenRequest>& unanswered) {
  while (!open_.empty() && (frame.time - open_.front().request.end > kReplyLimit || open_.size() == kMaxOpen)) {
    const Command& oldest = open_.front();
    if (oldest.answers.empty() && !is_broadcast(oldest.request)) unanswered.push_back(oldest.request);
    open_.erase(open_.begin());
  }
  if (frame.message == nullptr) return;
  if (!open_.empty()) on_reply(frame, pairing);
  if (const auto* replies = frame.message->replies.empty() ? nullptr : replies_to(frame)) {
    open_.push_back({.request = {.n = frame.n,
                                 .start = frame.time,
                                 .end = frame.end,
                                 .bus = frame.bus,
                                 .device = frame.device,
                                 .unit = frame.unit_id,
                                 .message = frame.message},
                     .replies = replies});
    pairing.outstanding = 1;
  }
}

// A command stays open after its first reply: a broadcast has one from each device, and some have several frames.
void CommandPairer::on_reply(Frame& frame, Pairing& pairing) {
  const std::pair answer{frame.device, frame.message};
  Command* best = nullptr;
  for (Command& command : open_) {
    const OpenRequest& request = command.request;
    const bool same_device =
        request.device == frame.device || (request.device->map == frame.map() && is_broadcast(request));
    if (!same_device || std::ranges::find(*command.replies, frame.message->name) == command.replies->end() ||
        std::ranges::find(command.answers, answer) != command.answers.end()) {
      continue;
    }
    if (best == nullptr || request.start - best->request.start > kBurst) best = &command;
  }
  if (best == nullptr) return;
  frame.request = best->request.n;
  if (frame.bus->timed) frame.response_time = frame.time - best->request.end;
  pairing.request = best->request;
  pairing.second_reply =
      std::ranges::any_of(best->answers, [&](const auto& earlier) { return earlier.first == frame.device; });
  best->answers.push_back(answer);
}

}  // namespace bustap
