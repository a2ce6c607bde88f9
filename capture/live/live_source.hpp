// All the taps of a run as one source. A thread of its own reads them, so that nothing delays a timestamp.
#pragma once

#include <memory>
#include <vector>

#include "capture/live/tap.hpp"

namespace bustap {

// Between its records come ticks, 50 a second.
std::unique_ptr<Source> listen_to(std::vector<std::unique_ptr<Tap>> taps, SourceContext& context);

}  // namespace bustap
