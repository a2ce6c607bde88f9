// What the commands need of the process: its log, Ctrl-C, and files to write.
#pragma once

#include "cli/commands.hpp"

namespace bustap {

// To standard error, with control characters made harmless.
void log_warning(const std::string& message);
void log_error(const std::string& message);

// Runs to the end of the sources, --count frames, Ctrl-C, or a reader that has gone.
Result<> run_pipeline(Pipeline& pipeline, const Arguments& arguments, Output& out,
                      const Engine::Listener& on_frame = {});

// Writes a whole result to the -o file, or to `out` without one. An existing file is kept unless --force was given.
Result<> deliver(std::string_view content, const Arguments& arguments, Output& out);

}  // namespace bustap
