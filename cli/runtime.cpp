#include "cli/runtime.hpp"

#include <fcntl.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <csignal>
#include <system_error>

#include "base/text.hpp"
#include "dissect/topology.hpp"

namespace bustap {
namespace {

volatile std::sig_atomic_t interrupted = 0;

void log(spdlog::level::level_enum level, const std::string& message) {
  static spdlog::logger logger = [] {
    spdlog::logger made("bustap", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made.set_pattern("%n: %l: %v");
    return made;
  }();
  std::vector<std::string> lines;
  for (const std::string_view line : split(message, '\n')) lines.push_back(printable(line));
  logger.log(level, join(lines, "\n"));
}

// The first Ctrl-C ends the reading in good order. A second one ends the program.
void stop_on_interrupt() {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) { interrupted = 1; };
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

}  // namespace

void log_warning(const std::string& message) { log(spdlog::level::warn, message); }
void log_error(const std::string& message) { log(spdlog::level::err, message); }

Result<> run_pipeline(Pipeline& pipeline, const Arguments& arguments, Output& out, const Engine::Listener& on_frame) {
  stop_on_interrupt();
  const std::uint64_t limit = arguments.count.value_or(UINT64_MAX);
  std::uint64_t frames = 0;
  const auto count_and_pass = [&](const Frame& frame) {
    frames = frame.n;
    if (on_frame && frames <= limit) on_frame(frame);
  };
  Result<> outcome =
      pipeline.run({.on_frame = count_and_pass,
                    .on_idle = [&] { out.flush(); },
                    .must_stop = [&] { return interrupted != 0 || out.is_closed() || frames >= limit; }});
  out.flush();
  if (outcome && frames == 0 && interrupted == 0) log_warning("no Modbus or CAN traffic was found");
  for (const std::string& message : pipeline.engine().topology().limits_reached()) log_warning(message);
  return outcome;
}

Result<> deliver(std::string_view content, const Arguments& arguments, Output& out) {
  const std::string& path = arguments.output_path;
  if (path.empty() || path == "-") {
    out.put(content);
    return {};
  }
  const int descriptor =
      open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | (arguments.overwrite ? O_TRUNC : O_EXCL), 0666);
  if (descriptor < 0 && errno == EEXIST) return fail("{}: exists already; give --force to replace it", path);
  if (descriptor < 0) return fail("{}: {}", path, std::generic_category().message(errno));
  Output file(descriptor);
  file.put(content);
  const Result<> written = file.finish();
  close(descriptor);
  return written.map_error([&](const Error& error) { return Error{path + ": " + error.message}; });
}

}  // namespace bustap
