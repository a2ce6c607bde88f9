// bustap decode: one line or record a frame.
#include "cli/output/frame_records.hpp"
#include "cli/output/frame_text.hpp"
#include "cli/runtime.hpp"
#include "dissect/filter/filter.hpp"

namespace bustap {

Outcome decode(const Arguments& arguments, Output& out) {
  const auto pipeline = Pipeline::open(arguments.pipeline, log_warning);
  if (!pipeline) return failure(pipeline);
  auto filter = Filter::parse(arguments.filter, (*pipeline)->maps());
  if (!filter) return fail("--filter: {}", filter.error().message);

  const bool jsonl = arguments.format == "jsonl";
  const bool csv = arguments.format == "csv";
  FrameText text(out, Terminal::of_standard_output(arguments.colour), arguments.verbose,
                 arguments.pipeline.sources.size() > 1);
  LazyValues values;
  if (csv) write_frame_csv_header(out);
  const auto write = [&](const Frame& frame) {
    if (!filter->matches(frame, values)) return;
    if (jsonl) return write_frame_json(out, frame, values);
    csv ? write_frame_csv(out, frame, values) : text.write(frame, values);
  };
  return run_pipeline(**pipeline, arguments, out, write).map([] { return ExitStatus::done; });
}

}  // namespace bustap
