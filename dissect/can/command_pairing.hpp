// Pairs the commands on one CAN bus with the replies that their map names.
#pragma once

#include <vector>

#include "dissect/modbus/pairing.hpp"

namespace bustap {

// Whether a mapped frame comes from the map's controller.
bool is_from_controller(const Frame& frame);

class CommandPairer {
 public:
  static constexpr std::size_t kMaxOpen = 256;
  static constexpr Nanos kReplyLimit = 2 * kSecond;

  // Commands that are now known to have no reply go to `unanswered`.
  void on_frame(Frame& frame, Pairing& pairing, std::vector<OpenRequest>& unanswered);
  void on_loss() { open_.clear(); }

 private:
  struct Command {
    OpenRequest request;
    const std::vector<std::string>* replies = nullptr;
    std::vector<std::pair<const Device*, const CanMessage*>> answers;
  };

  void on_reply(Frame& frame, Pairing& pairing);

  std::vector<Command> open_;  // the oldest first
};

}  // namespace bustap
