// bustap analyze: who talks to whom, how fast, and what is wrong.
#include "cli/output/report_json.hpp"
#include "cli/output/report_text.hpp"
#include "cli/runtime.hpp"
#include "cli/status_line.hpp"
#include "dissect/topology.hpp"

namespace bustap {

Outcome analyze(const Arguments& arguments, Output& out) {
  PipelineOptions options = arguments.pipeline;
  options.engine.for_report = true;
  const auto pipeline = create_pipeline(options);
  if (!pipeline) return failure(pipeline);
  StatusLine status(options.is_live());
  if (const auto opened = open_pipeline(**pipeline, arguments, out, status.hooks()); !opened) return failure(opened);
  // What was read before an error is still worth its report.
  const Result<> read = finish_pipeline(**pipeline, out);
  StatusLine::clear();
  const Report report = make_report((*pipeline)->engine(), (*pipeline)->maps());
  if (!read && report.buses.empty()) return failure(read);
  for (const std::string& limit :
       std::span(report.limits_reached).subspan((*pipeline)->engine().topology().limits_reached().size()))
    log_warning(limit);
  if (arguments.format == "json") {
    write_report_json(out, report);
  } else {
    write_report_text(out, Terminal::of_standard_output(arguments.colour), report, arguments.verbose);
  }
  if (!read) return failure(read);
  const bool failed =
      arguments.fail_on && !report.findings.empty() && report.findings.front().severity >= *arguments.fail_on;
  return failed ? ExitStatus::check_failed : ExitStatus::done;
}

}  // namespace bustap
