// bustap capture: records any source to pcapng.
#include <unistd.h>

#include "base/text.hpp"
#include "cli/runtime.hpp"
#include "cli/status_line.hpp"
#include "dissect/filter/filter.hpp"
#include "pipeline/recording/recorder.hpp"

namespace bustap {
namespace {

std::string size_text(std::uint64_t bytes) {
  const auto kibibytes = static_cast<double>(bytes) / 1024;
  return kibibytes < 1024 ? fmt::format("{:.1f} KiB", kibibytes) : fmt::format("{:.1f} MiB", kibibytes / 1024);
}

Result<RecordingOptions> recording_options(const Arguments& arguments) {
  RecordingOptions options = arguments.recording;
  options.triggered = !trim(arguments.filter).empty();
  options.before = arguments.trigger_before.value_or(options.before);
  options.after = arguments.trigger_after.value_or(options.after);
  if (!options.triggered && (arguments.trigger_before || arguments.trigger_after))
    return fail("--before and --after go with --trigger");
  if (options.file_count && !options.has_several_files())
    return fail("--ring-files goes with --ring-size, --ring-time or --trigger");
  if (options.path == "-" && options.has_several_files())
    return fail("a ring or a trigger writes several files, so -w needs a file name");
  if (options.path == "-" && isatty(STDOUT_FILENO) != 0)
    return fail("-w -: pcapng is not for a terminal; send it to a pipe or a file");
  options.sources = arguments.pipeline.sources;
  return options;
}

}  // namespace

Outcome capture(const Arguments& arguments, Output& out) {
  const auto options = recording_options(arguments);
  if (!options) return failure(options);
  const auto pipeline = create_pipeline(arguments.pipeline);
  if (!pipeline) return failure(pipeline);
  auto trigger = Filter::parse(arguments.filter, (*pipeline)->maps());
  if (!trigger) return fail("--trigger: {}", trigger.error().message);

  RecordingFiles files(*options, arguments.pipeline.engine.line, arguments.pipeline.engine.can_bitrate);
  Recorder recorder(files);
  StatusLine status(true, [&] {
    return files.files() == 0 ? ", waiting"
                              : fmt::format(", {} in {}", size_text(files.current_size()), files.current_path());
  });
  LazyValues values;
  bool counted_out = false;  // a live source gives a few more records after --count has stopped it
  const auto on_frame = [&](const Frame& frame) {
    status.count(frame);
    recorder.on_frame(frame);
    if (options->triggered && trigger->matches(frame, values)) files.trigger(frame.time);
    counted_out = frame.n == arguments.count;
  };
  const auto on_record = [&](const Record& record) {
    if (!counted_out) recorder.on_record(record);
  };
  const auto on_idle = [&] {
    files.flush();
    status.redraw();
  };
  const PipelineHooks hooks{.on_frame = on_frame, .on_record = on_record, .on_idle = on_idle, .must_stop = [&] {
                              return files.error() || files.reader_has_gone();
                            }};
  if (const auto opened = open_pipeline(**pipeline, arguments, out, hooks); !opened) return failure(opened);
  files.start((*pipeline)->channels());
  const Result<> read = files.error() ? Result<>{} : finish_pipeline(**pipeline, out);
  if (!counted_out) recorder.finish();
  files.finish();
  if (const auto& error = files.error()) return tl::unexpected(*error);
  if (files.files() == 0) {
    log_info(fmt::format("{}; nothing was written{}", status.counts(),
                         options->triggered ? ", since the trigger never fired" : ""));
  } else if (!files.reader_has_gone()) {
    const std::string where =
        files.files() == 1 ? files.current_path()
                           : fmt::format("{}, the last {}", count_of(files.files(), "file"), files.current_path());
    log_info(fmt::format("{}; {} written to {}", status.counts(), size_text(files.total_size()),
                         where == "-" ? "standard output" : where));
  }
  return read.map([] { return ExitStatus::done; });
}

}  // namespace bustap
