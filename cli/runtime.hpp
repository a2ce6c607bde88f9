// What the commands need of the process: its log, Ctrl-C, and files to write.
#pragma once

#include "cli/commands.hpp"

namespace bustap {

// To standard error, with control characters made harmless.
void log_info(const std::string& message);
void log_warning(const std::string& message);
void log_error(const std::string& message);

Result<std::unique_ptr<Pipeline>> create_pipeline(const PipelineOptions& options);

// Opens the sources, and adds to the hooks what ends a run: --count frames, Ctrl-C, or a reader that has gone.
Result<> open_pipeline(Pipeline& pipeline, const Arguments& arguments, Output& out, PipelineHooks hooks = {});
Result<> finish_pipeline(Pipeline& pipeline, Output& out);

// Both, for a command that has nothing to do between them.
Result<> run_pipeline(Pipeline& pipeline, const Arguments& arguments, Output& out, PipelineHooks hooks = {});

// Writes a whole result to the -o file, or to `out` without one. An existing file is kept unless --force was given.
Result<> deliver(std::string_view content, const Arguments& arguments, Output& out);

}  // namespace bustap
