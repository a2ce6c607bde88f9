#include "pipeline/live/live_sources.hpp"

#include "base/text.hpp"
#include "pipeline/live/line_detection.hpp"

namespace bustap {
namespace {

// PORT[+PORT][,SETTINGS|,auto]
Result<> open_serial(std::string_view rest, const LiveOptions& options, SourceContext& context,
                     std::vector<std::unique_ptr<Tap>>& taps) {
  const std::size_t comma = rest.find(',');
  const std::string name(rest.substr(0, comma));
  std::optional<LineSettings> line = options.line;
  if (comma != std::string_view::npos) {
    const std::string_view settings = rest.substr(comma + 1);
    const auto given = parse_line_settings(settings);
    if (!given && settings != "auto") return fail("serial:{}: {}, or auto", printable(name), given.error().message);
    line = given ? std::optional(*given) : std::nullopt;
  }
  // A path under /dev/serial/by-id can hold a plus sign itself.
  const std::size_t plus = name.find("+/");
  std::vector<std::string> paths{name.substr(0, plus)};
  if (plus != std::string::npos) paths.push_back(name.substr(plus + 1));

  std::vector<std::unique_ptr<SerialPort>> ports;
  for (const std::string& path : paths) {
    auto port = SerialPort::open(path, line.value_or(LineSettings{}));
    if (!port) return failure(port);
    ports.push_back(std::move(*port));
  }
  std::vector<EarlyRead> heard;
  if (!line) {
    auto detected = detect_line(*ports.front(), options.patience, context);
    if (!detected) return failure(detected);
    line = detected->line;
    context.inform(fmt::format("{}: the line runs at {}", paths.front(), to_string(*line)));
    // With a second port, what the first heard alone would look like requests without replies.
    if (ports.size() == 1) heard = std::move(detected->heard);
    if (const auto changed = ports.size() > 1 ? ports.back()->change(*line) : Result<>{}; !changed) return changed;
  }
  const auto channel = context.add_channel({.name = name, .line = line});
  if (!channel) return failure(channel);
  for (std::size_t side = 0; side < ports.size(); ++side) {
    taps.push_back(
        tap_serial(std::move(ports[side]), **channel, static_cast<std::uint8_t>(side), std::exchange(heard, {})));
  }
  return {};
}

TapResult open_mirror_port(const std::string& rest, SourceContext& context) {
  const std::size_t colon = rest.rfind(':');
  const auto port = colon == std::string::npos ? std::nullopt : parse_integer(rest.substr(colon + 1));
  if (!port || *port < 1 || *port > 65535)
    return fail("tcp:{}: has no port from 1 to 65535; write it like tcp:192.0.2.7:8899", printable(rest));
  std::string host = rest.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  return tap_mirror_port(host, std::to_string(*port), context);
}

}  // namespace

bool is_live_source(std::string_view name) {
  return name.starts_with("serial:") || name.starts_with("can:") || name.starts_with("net:") ||
         name.starts_with("tcp:");
}

Result<> open_live_source(const std::string& name, const LiveOptions& options, SourceContext& context,
                          std::vector<std::unique_ptr<Tap>>& taps) {
  const std::string rest = name.substr(name.find(':') + 1);
  if (rest.empty()) return fail("{} names no port or interface; `bustap interfaces` lists them", quote(name));
  if (name.starts_with("serial:")) return open_serial(rest, options, context, taps);
  TapResult tap;
  if (name.starts_with("can:")) tap = tap_can(rest, context);
  if (name.starts_with("net:")) tap = tap_network(rest, options.bpf, context);
  if (name.starts_with("tcp:")) tap = open_mirror_port(rest, context);
  if (!tap) return failure(tap);
  taps.push_back(std::move(*tap));
  return {};
}

}  // namespace bustap
