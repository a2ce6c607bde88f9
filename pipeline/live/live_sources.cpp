#include "pipeline/live/live_sources.hpp"

#include <filesystem>

#include "base/text.hpp"
#include "pipeline/live/line_detection.hpp"

namespace bustap {
namespace {

using Ports = std::vector<std::unique_ptr<SerialPort>>;

// PORT[+PORT]. A path under /dev/serial/by-id can hold a plus sign itself.
Result<std::vector<std::string>> port_paths(const std::string& name) {
  std::error_code missing;
  if (std::filesystem::exists(name, missing)) return std::vector{name};
  const std::size_t colon = name.rfind(':');
  if (colon != std::string::npos && std::filesystem::exists(name.substr(0, colon), missing)) {
    return fail("serial:{}: a comma comes before the settings, as in serial:{},9600,8N1", printable(name),
                printable(name.substr(0, colon)));
  }
  const std::size_t plus = name.find(name.starts_with('/') ? "+/" : "+");
  std::vector paths{name.substr(0, plus)};
  if (plus != std::string::npos) paths.push_back(name.substr(plus + 1));
  if (std::ranges::count(paths, "") > 0)
    return fail("serial:{}: a port's name is missing; `bustap interfaces` lists them", printable(name));
  if (paths.size() > 1 &&
      std::filesystem::weakly_canonical(paths[0], missing) == std::filesystem::weakly_canonical(paths[1], missing) &&
      !missing)
    return fail("serial:{}: names one port twice", printable(name));
  return paths;
}

Result<Ports> open_ports(const std::string& name, const LineSettings& line) {
  const auto paths = port_paths(name);
  if (!paths) return failure(paths);
  Ports ports;
  for (const std::string& path : *paths) {
    auto port = SerialPort::open(path, line);
    if (!port) return failure(port);
    ports.push_back(std::move(*port));
  }
  return ports;
}

Result<> add_taps(const std::string& name, Ports ports, DetectedLine line, SourceContext& context,
                  std::vector<std::unique_ptr<Tap>>& taps) {
  const auto channel = context.add_channel({.name = name, .line = line.line});
  if (!channel) return failure(channel);
  for (std::size_t side = 0; side < ports.size(); ++side) {
    taps.push_back(
        tap_serial(std::move(ports[side]), **channel, static_cast<std::uint8_t>(side), std::exchange(line.heard, {})));
  }
  return {};
}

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
  auto ports = open_ports(name, line.value_or(LineSettings{}));
  if (!ports) return failure(ports);
  if (line) return add_taps(name, std::move(*ports), {.line = *line}, context, taps);

  auto outcome = detect_line(*ports->front(), options.patience, context);
  if (!outcome) return failure(outcome);
  for (const auto& earlier : taps) earlier->skip_backlog();
  if (!outcome->verdict.empty()) {
    if (!options.on_unreadable_line) return fail("{}: {}", name, outcome->verdict);
    options.on_unreadable_line(name, outcome->verdict);
    return {};
  }
  std::optional<DetectedLine>& detected = outcome->found;
  if (!detected) {
    context.warn(fmt::format("{}: stopped before the line settings were found", name));
    return {};
  }
  context.inform(fmt::format("{}: the line runs at {}", name, to_string(detected->line)));
  if (ports->size() > 1) {
    // What the first port heard alone would look like requests without replies.
    detected->heard.clear();
    if (auto changed = ports->back()->change(detected->line); !changed) return changed;
  }
  return add_taps(name, std::move(*ports), std::move(*detected), context, taps);
}

TapResult open_mirror_port(const std::string& rest, SourceContext& context) {
  const std::size_t colon = rest.rfind(':');
  const auto port = colon == std::string::npos ? std::nullopt : parse_integer(rest.substr(colon + 1));
  if (!port || *port < 1 || *port > 65535)
    return fail("tcp:{}: has no port from 1 to 65535; write it like tcp:192.0.2.7:8899", printable(rest));
  std::string host = rest.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (host.empty()) return fail("tcp:{}: has no host; write it like tcp:192.0.2.7:8899", printable(rest));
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
