// bustap maps: list, show and check maps, and draft one from a capture.
#include <set>
#include <utility>

#include "base/text.hpp"
#include "cli/output/frame_text.hpp"
#include "cli/runtime.hpp"
#include "pipeline/maps/starter_map.hpp"
#include "pipeline/maps/type_names.hpp"

namespace bustap {
namespace {

constexpr std::size_t kWidth = 116;

std::string size_of(const DeviceMap& map) {
  const std::string points = count_of(map.point_count(), map.messages.empty() ? "point" : "signal");
  return map.messages.empty() ? points : fmt::format("{} in {}", points, count_of(map.messages.size(), "message"));
}

std::string type_text(const Format& format) {
  std::string text = type_name(format);
  if (format.type >= ValueType::string && format.type <= ValueType::version) text += fmt::format("[{}]", format.size);
  if (format.is_bit_field()) {
    text += format.bit_count == 1 ? fmt::format(" bit {}", format.low_bit)
                                  : fmt::format(" bits {}–{}", format.low_bit, format.low_bit + format.bit_count - 1);
  }
  if (format.order != ByteOrder::abcd && format.size > 1)
    text += fmt::format(" {}", kOrderNames[static_cast<std::size_t>(format.order)]);
  return text;
}

std::string scale_text(const Format& format) {
  std::string text = format.scaling.scale() != 1 ? fmt::format("×{}", format.scaling.scale()) : "";
  if (format.scaling.offset() != 0) text += fmt::format(" {:+}", format.scaling.offset());
  if (format.scale_by) text += " ×10^" + format.scale_by->name;
  return printable(trim(text + " " + format.unit));
}

std::string labels_text(const Labels& labels) {
  std::vector<std::string> parts;
  for (const Label& label : labels) parts.push_back(fmt::format("{} {}", label.key, label.text));
  return join(parts, "; ");
}

class MapPrinter {
 public:
  MapPrinter(Output& out, const Arguments& arguments)
      : out_(out),
        terminal_(Terminal::of_standard_output(arguments.colour)),
        words_(std::span(arguments.names).subspan(1)) {}

  void print(const DeviceMap& map) {
    out_.line("{}{}, {}", terminal_.paint(Colour::bold, printable(map.name)),
              map.title.empty() ? "" : ": " + printable(map.title), size_of(map));
    if (words_.empty()) print_head(map);
    for (const Table table : kTables) {
      heading_ = std::string(name_of(table));
      for (const Point& point : map.table(table).points) {
        const std::string_view half = point.offset % 2 != 0 ? "low" : "";
        print_point(point, fmt::format("0x{0:04X} {0:>5} {1:<3}", point.address(), half),
                    holds_bits(table) ? "bit" : type_text(*point.format),
                    kAccessNames[static_cast<std::size_t>(point.format->access)], false);
      }
    }
    for (const CanMessage& message : map.messages) print_message(message);
  }

 private:
  void remark(std::string_view lead, std::string_view text) {
    if (!text.empty())
      put_wrapped(out_, lead, printable(text), std::max<std::size_t>(60, terminal_.width.value_or(kWidth)));
  }

  void print_head(const DeviceMap& map) {
    const auto timing = [](const TimingRules& rules) {
      std::vector<std::string> parts;
      if (rules.response) parts.push_back("replies within " + format_duration(*rules.response));
      if (rules.request_gap)
        parts.push_back(fmt::format("requests at least {} apart", format_duration(*rules.request_gap)));
      if (rules.timeout) parts.push_back("time-out " + format_duration(*rules.timeout));
      return join(parts, ", ");
    };
    remark("Source      ", map.source);
    remark("Note        ", map.note);
    remark("Line        ", map.line ? to_string(*map.line) : "");
    remark("Serial      ", timing(map.serial_timing));
    remark("TCP         ", timing(map.tcp_timing));
    remark("Exceptions  ", labels_text(map.exceptions));
    remark("Bit rate    ", map.can.bitrate ? fmt::format("{:g} kbit/s", *map.can.bitrate / 1e3) : "");
    remark("Controller  ", map.can.controller ? fmt::format("0x{:02X}", *map.can.controller) : "");
    remark("Watchdog    ", map.can.watchdog ? format_duration(*map.can.watchdog) : "");
  }

  bool is_wanted(std::string_view name) const {
    return std::ranges::all_of(
        words_, [&](const std::string& word) { return to_lower(name).find(to_lower(word)) != std::string::npos; });
  }

  void print_heading() {
    if (!heading_.empty()) out_.line("\n{}", terminal_.paint(Colour::bold, printable(std::exchange(heading_, {}))));
  }

  void print_message(const CanMessage& message) {
    heading_ = fmt::format("{} {}, {}{}", can_id_text({.id = message.id, .extended = message.extended}), message.name,
                           count_of(message.length, "byte"),
                           message.cycle ? ", every " + format_duration(*message.cycle) : "");
    const bool wanted = is_wanted(message.name);
    if (wanted) {
      print_heading();
      remark("  ", message.description);
      remark("  note: ", message.note);
      for (const auto& [selector, replies] : message.replies) {
        remark("  reply: ",
               join(replies, " or ") +
                   (message.reply_by ? fmt::format(", when {} is {}", message.reply_by->name, selector) : ""));
      }
    }
    for (const Point& signal : message.signals.points)
      print_point(signal, fmt::format("byte {:<2}", signal.offset), type_text(*signal.format), "", wanted);
  }

  void print_point(const Point& point, std::string_view place, std::string_view type, std::string_view access,
                   bool wanted) {
    if (!wanted && !is_wanted(point.name)) return;
    print_heading();
    const Format& format = *point.format;
    std::string line = fmt::format("  {} {} {} {:<2} {}", place, pad_right(printable(point.name), 44),
                                   pad_right(type, 14), access, scale_text(format));
    if (format.range) line += fmt::format("  {} to {}", format.range->first, format.range->second);
    if (format.alarm != Alarm::none) line += fmt::format("  ({})", kAlarmNames[static_cast<std::size_t>(format.alarm)]);
    out_.line("{}", line.erase(line.find_last_not_of(' ') + 1));
    // The repeats of a point share all of this.
    if (!described_.insert(&format).second) return;
    const std::string indent(place.size() + 5, ' ');
    remark(indent, format.description);
    for (const Condition& condition : format.when) remark(indent + "when ", describe_condition(condition));
    if (format.enumeration) remark(indent + "values: ", labels_text(*format.enumeration));
    if (format.flags) remark(indent + "bits: ", labels_text(*format.flags));
    for (const std::int64_t word : format.no_data)
      remark(indent + "no data: ", word > 9 ? fmt::format("0x{:X}", word) : std::to_string(word));
    remark(indent + "note: ", format.note);
  }

  Output& out_;
  Terminal terminal_;
  std::span<const std::string> words_;
  std::string heading_;
  std::set<const Format*> described_;
};

}  // namespace

Outcome maps_list(const Arguments& arguments, Output& out) {
  MapLibrary library(log_warning);
  TextTable table({"name", "device", "content", "from"});
  for (const MapListing& listing : library.list()) {
    const auto map = library.load(listing.name);
    if (!map) log_warning(map.error().message);
    if (map && (*map)->abstract) continue;
    table.add({printable(listing.name), map ? printable((*map)->title) : "(has a mistake)", map ? size_of(**map) : "",
               listing.path.empty() ? "built in" : printable(listing.path)});
  }
  table.put(out, Terminal::of_standard_output(arguments.colour), "");
  return ExitStatus::done;
}

Outcome maps_show(const Arguments& arguments, Output& out) {
  MapLibrary library(log_warning);
  const auto map = library.load(arguments.names.front());
  if (!map) return failure(map);
  MapPrinter(out, arguments).print(**map);
  return ExitStatus::done;
}

Outcome maps_check(const Arguments& arguments, Output& out) {
  ExitStatus status = ExitStatus::done;
  MapLibrary library(log_warning);
  for (const std::string& name : arguments.names) {
    if (const auto file = library.find(name); !file) return failure(file);
    if (const auto map = library.load(name)) {
      out.line("{}: ok, {}", printable(name), size_of(**map));
    } else {
      out.flush();
      log_error(map.error().message);
      status = ExitStatus::check_failed;
    }
  }
  return status;
}

Outcome maps_draft(const Arguments& arguments, Output& out) {
  PipelineOptions options = arguments.pipeline;
  options.engine.for_report = true;
  const auto pipeline = create_pipeline(options);
  if (!pipeline) return failure(pipeline);
  if (const auto read = run_pipeline(**pipeline, arguments, out); !read) return failure(read);
  const Report report = make_report((*pipeline)->engine(), (*pipeline)->maps());
  std::vector<const DeviceReport*> chosen;
  std::vector<std::string> choices;
  for (const BusReport& bus : report.buses) {
    for (const DeviceReport& device : bus.devices) {
      if (std::ranges::all_of(device.polls, [](const PollReport& entry) { return entry.poll->least.empty(); }))
        continue;
      choices.push_back(fmt::format("--unit {}{}", device.device->address.value_or(0),
                                    report.buses.size() > 1 ? " --bus " + bus.bus->name : ""));
      const bool wanted = MapAssignment{.bus = arguments.bus}.covers(*bus.bus) &&
                          (!arguments.unit || arguments.unit == device.device->address);
      if (wanted) chosen.push_back(&device);
    }
  }
  if (choices.empty()) return fail("the capture shows no register of any Modbus device");
  if (chosen.size() != 1) return fail("say which device the map is for: {}", join(choices, ", or "));
  return deliver(starter_map(*chosen.front()), arguments, out).map([] { return ExitStatus::done; });
}

}  // namespace bustap
