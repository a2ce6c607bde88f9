// What every client does: load the maps, open the sources, merge them by time, and drive the engine.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "capture/source.hpp"
#include "dissect/engine.hpp"
#include "pipeline/maps/map_library.hpp"

namespace bustap {

struct PipelineOptions {
  std::vector<std::string> sources;
  std::vector<std::string> maps;  // as --map takes them
  EngineOptions engine;
};

struct PipelineHooks {
  Engine::Listener on_frame;
  std::function<void()> on_idle;    // nothing has come for a moment, and all that is complete has been given out
  std::function<bool()> must_stop;  // asked often
};

class Pipeline {
 public:
  // Fails before any frame is read if a source or a map is unusable.
  static Result<std::unique_ptr<Pipeline>> open(const PipelineOptions& options, const Warn& warn);

  Pipeline(const EngineOptions& options, const Warn& warn);

  // Reads to the end. After an error too, all that came before it has been given out.
  Result<> run(PipelineHooks hooks);

  // Once it has run.
  const Engine& engine() const { return *engine_; }
  const MapCatalog& maps() const { return catalog_; }

 private:
  Result<> merge_sources();
  bool keep_waiting();
  void warn_of_unused_maps() const;

  PipelineHooks hooks_;
  SourceContext context_;
  MapLibrary library_;
  MapCatalog catalog_;
  std::vector<std::unique_ptr<Source>> sources_;
  EngineOptions options_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace bustap
