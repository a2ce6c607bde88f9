#include "pipeline/pipeline.hpp"

#include "base/text.hpp"
#include "capture/open_capture.hpp"
#include "dissect/framing/serial_line.hpp"
#include "dissect/topology.hpp"

namespace bustap {

Pipeline::Pipeline(const EngineOptions& options, const Warn& warn)
    : context_{.warn = warn, .keep_waiting = [this] { return keep_waiting(); }}, library_(warn), options_(options) {}

Result<std::unique_ptr<Pipeline>> Pipeline::open(const PipelineOptions& options, const Warn& warn) {
  if (std::ranges::count(options.sources, "-") > 1) return fail("standard input (-) can be given only once");
  auto pipeline = std::make_unique<Pipeline>(options.engine, warn);
  pipeline->options_.several_sources = options.sources.size() > 1;
  auto catalog = pipeline->library_.catalog(options.maps);
  if (!catalog) return failure(catalog);
  pipeline->catalog_ = std::move(*catalog);
  for (const std::string& name : options.sources) {
    auto source = open_capture(name, pipeline->context_, holds_serial_frames);
    if (!source) return failure(source);
    pipeline->sources_.push_back(std::move(*source));
  }
  return pipeline;
}

bool Pipeline::keep_waiting() {
  if (engine_) engine_->settle();
  if (hooks_.on_idle) hooks_.on_idle();
  return !hooks_.must_stop || !hooks_.must_stop();
}

Result<> Pipeline::run(PipelineHooks hooks) {
  hooks_ = std::move(hooks);
  engine_ = std::make_unique<Engine>(options_, catalog_, hooks_.on_frame);
  Result<> outcome = merge_sources();
  engine_->finish();
  warn_of_unused_maps();
  return outcome;
}

Result<> Pipeline::merge_sources() {
  struct Head {
    Source* source;
    Record record;
  };
  std::vector<Head> heads;
  for (const auto& source : sources_) {
    Head head{.source = source.get()};
    const auto more = source->next(head.record);
    if (!more) return failure(more);
    if (*more) heads.push_back(head);
  }
  while (!heads.empty() && !(hooks_.must_stop && hooks_.must_stop())) {
    const auto earliest = std::ranges::min_element(heads, {}, [](const Head& head) { return head.record.time; });
    engine_->feed(earliest->record);
    const auto more = earliest->source->next(earliest->record);
    if (!more) return failure(more);
    if (!*more) heads.erase(earliest);
  }
  return {};
}

// A map for a unit or bus that never shows is most likely a slip, and the missing names would be a puzzle.
void Pipeline::warn_of_unused_maps() const {
  const auto& devices = engine_->topology().devices();
  for (const MapAssignment& assigned : catalog_.assigned) {
    const bool used = std::ranges::any_of(devices, [&](const Device& device) {
      return device.map == assigned.map && assigned.covers(*device.bus) &&
             (!assigned.unit || !device.address || device.address == assigned.unit);
    });
    if (used || engine_->topology().buses().empty()) continue;
    context_.warn(fmt::format("the map {}{}{} applied to nothing in the capture", quote(assigned.map->name),
                              assigned.unit ? fmt::format(" for unit {}", *assigned.unit) : "",
                              assigned.bus.empty() ? "" : " on " + quote(assigned.bus)));
  }
}

}  // namespace bustap
