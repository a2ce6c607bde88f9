// Opens the sources whose names start with serial:, can:, net: or tcp:.
#pragma once

#include "capture/live/tap.hpp"

namespace bustap {

using UnreadableLine = std::function<void(const std::string& port, const std::string& verdict)>;

struct LiveOptions {
  UnreadableLine on_unreadable_line;  // without it, a line whose settings cannot be found is an error
  std::optional<LineSettings> line;   // for a serial port that names none
  std::string bpf;
  Nanos patience = 5 * kSecond;  // how long a line may be silent while its settings are being found
};

bool is_live_source(std::string_view name);

// Two serial ports that form one line give two taps.
Result<> open_live_source(const std::string& name, const LiveOptions& options, SourceContext& context,
                          std::vector<std::unique_ptr<Tap>>& taps);

}  // namespace bustap
