#include "pipeline/maps/dbc_export.hpp"

#include <fmt/format.h>

#include <set>

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "dissect/can/j1939.hpp"
#include "pipeline/maps/dbc_signals.hpp"

namespace bustap {
namespace {

constexpr std::string_view kNoNode = "Vector__XXX";
constexpr std::string_view kController = "Controller";
constexpr std::string_view kDevice = "Device";

constexpr std::string_view kHead =
    "VERSION \"\"\n\nNS_ :\n\tCM_\n\tBA_DEF_\n\tBA_\n\tVAL_\n\tBA_DEF_DEF_\n\tSIG_VALTYPE_\n\tSG_MUL_VAL_\n\nBS_:\n\n";

// The numbers in Vector's list of frame formats.
enum class FrameFormat : std::uint8_t { standard = 0, extended = 1, j1939 = 3, standard_fd = 14, extended_fd = 15 };

constexpr std::string_view kDefinitions = R"(BA_DEF_ "DBName" STRING ;
BA_DEF_ "BusType" STRING ;
BA_DEF_ "ProtocolType" STRING ;
BA_DEF_ "Baudrate" INT 0 20000000;
BA_DEF_ BU_ "NmStationAddress" INT 0 255;
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG",{}"StandardCAN_FD","ExtendedCAN_FD";
BA_DEF_ BO_ "GenMsgSendType" ENUM "Cyclic","NoMsgSendType";
BA_DEF_ BO_ "GenMsgCycleTime" {} 0 86400000;
BA_DEF_ BO_ "SystemMessageLongSymbol" STRING ;
BA_DEF_ SG_ "SystemSignalLongSymbol" STRING ;
BA_DEF_DEF_ "DBName" "";
BA_DEF_DEF_ "BusType" "CAN";
BA_DEF_DEF_ "ProtocolType" "";
BA_DEF_DEF_ "Baudrate" 0;
BA_DEF_DEF_ "NmStationAddress" 254;
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_DEF_DEF_ "GenMsgSendType" "NoMsgSendType";
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_DEF_DEF_ "SystemMessageLongSymbol" "";
BA_DEF_DEF_ "SystemSignalLongSymbol" "";
)";

FrameFormat frame_format(const CanMessage& message) {
  if (message.by_pgn) return FrameFormat::j1939;
  if (message.length > 8) return message.extended ? FrameFormat::extended_fd : FrameFormat::standard_fd;
  return message.extended ? FrameFormat::extended : FrameFormat::standard;
}

// On one line. A backslash has no escape of its own, so a space keeps it from escaping a quote.
std::string dbc_text(std::string_view text) {
  std::string written = "\"";
  for (const char c : text) {
    if (c == '"') written += written.ends_with('\\') ? " \\" : "\\";
    written += static_cast<std::uint8_t>(c) < ' ' || c == '\x7F' ? ' ' : c;
  }
  return written + (written.ends_with('\\') ? " \"" : "\"");
}

// DBC tools assume Windows-1252 or Latin-1. Nothing if the text does not fit, or would be misread by this program.
std::optional<std::string> as_latin1(std::string_view text) {
  static constexpr auto kSubstitutes = std::to_array<std::pair<std::string_view, std::string_view>>({{"\u03A9", "Ohm"},
                                                                                                     {"\u2126", "Ohm"},
                                                                                                     {"\u03BC", "µ"},
                                                                                                     {"℃", "°C"},
                                                                                                     {"–", "-"},
                                                                                                     {"—", "-"},
                                                                                                     {"‘", "'"},
                                                                                                     {"’", "'"},
                                                                                                     {"“", "'"},
                                                                                                     {"”", "'"},
                                                                                                     {"…", "..."},
                                                                                                     {"≤", "<="},
                                                                                                     {"≥", ">="}});
  std::string simplified;
  while (!text.empty()) {
    const std::string_view character = text.substr(0, std::max<std::size_t>(utf8_length(text), 1));
    const auto* substitute = std::ranges::find(kSubstitutes, character, [](const auto& pair) { return pair.first; });
    simplified += substitute != kSubstitutes.end() ? substitute->second : character;
    text.remove_prefix(character.size());
  }
  std::string latin1;
  for (std::size_t at = 0; at < simplified.size(); ++at) {
    const char lead = simplified[at];
    if (static_cast<std::uint8_t>(lead) > 0xC3) return std::nullopt;
    latin1 += lead == '\xC2' || lead == '\xC3' ? static_cast<char>((lead & 3) << 6 | (simplified[++at] & 0x3F)) : lead;
  }
  if (decode_text(as_bytes(latin1)).text != simplified) return std::nullopt;
  return latin1;
}

// Gives out names that differ from each other, by numbering those that would not.
class Names {
 public:
  static constexpr std::size_t kLongestSymbol = 32;

  std::string unique(const std::string& wanted, std::size_t limit = std::string::npos) {
    std::string name = wanted.substr(0, limit);
    for (std::size_t& count = counts_[name]; !taken_.insert(name).second;) {
      const std::string suffix = fmt::format("_{}", ++count + 1);
      name = wanted.substr(0, limit - suffix.size()) + suffix;
    }
    return name;
  }

  // A C identifier.
  std::string symbol(std::string name, std::size_t limit = kLongestSymbol) {
    std::ranges::replace_if(name, std::not_fn(is_name_character), '_');
    if (name.empty() || is_digit(name[0])) name.insert(0, "_");
    return unique(name, limit);
  }

 private:
  std::set<std::string> taken_;
  std::map<std::string, std::size_t> counts_;
};

std::string limits_of(const DbcSignal& signal) {
  if (signal.range) return fmt::format("{}|{}", signal.range->first, signal.range->second);
  // Readers take 0|0 as no limit, and a double would round the limits of a wider signal.
  if (signal.type == ValueType::real || signal.length > 48) return "0|0";
  const std::int64_t count = std::int64_t{1} << signal.length;
  const std::int64_t first = signal.type == ValueType::signed_int ? -count / 2 : 0;
  const Number one = signal.scaling.apply(first);
  const Number other = signal.scaling.apply(first + count - 1);
  if (!one || !other) return "0|0";
  return fmt::format("{}|{}", std::min(one.to_double(), other.to_double()),
                     std::max(one.to_double(), other.to_double()));
}

bool needs_extended_multiplexing(const std::vector<DbcSignal>& signals) {
  return std::ranges::count_if(signals, &DbcSignal::is_multiplexer) > 1 ||
         std::ranges::any_of(signals, [](const DbcSignal& signal) {
           const RawRanges& values = signal.selected_by;
           return !values.empty() && values.front().first != values.back().second;
         });
}

std::string comment_of(const CanMessage& message) {
  std::string comment = message.description;
  add_remark(comment, message.note);
  for (const auto& [selector, names] : message.replies) {
    const std::string condition = message.reply_by ? fmt::format(" if {} is {}", message.reply_by->name, selector) : "";
    add_remark(comment, fmt::format("Answered by {}{}.", join(names, " or "), condition));
  }
  return comment;
}

// A text becomes a signal for each byte, and labels are repeated for each signal, so a small map can make a huge file.
bool is_too_large(const DeviceMap& map) {
  constexpr std::size_t kMaxLabelBytes = std::size_t{32} << 20;
  std::size_t signals = 0;
  std::size_t label_bytes = 0;
  for (const CanMessage& message : map.messages) {
    for (const Point& point : message.signals.points) {
      const Format& format = *point.format;
      const std::size_t parts = is_numeric(format.type) ? 1 : format.size;
      signals += format.flags ? format.bit_count : parts;
      if (signals > DeviceMap::kMaxPoints || label_bytes > kMaxLabelBytes) return true;
      if (!format.enumeration) continue;
      for (const Label& label : *format.enumeration) label_bytes += sizeof label.key + label.text.size();
    }
  }
  return false;
}

// The format fixes the order of the kinds of statement, so each kind is collected by itself.
class Writer {
 public:
  Writer(const DeviceMap& map, DbcWarnings& warnings) : map_(map), warnings_(warnings) {}

  std::string write() {
    write_network();
    for (const CanMessage& message : map_.messages) write_message(message);
    const bool whole_milliseconds = std::ranges::all_of(
        map_.messages, [](const CanMessage& message) { return message.cycle.value_or(0) % kMillisecond == 0; });
    std::string reserved;
    for (auto at = std::size_t{4}; at < static_cast<std::size_t>(FrameFormat::standard_fd); ++at)
      reserved += "\"reserved\",";
    return fmt::format("{}{}\n{}{}{}{}{}{}", kHead, messages_, comments_,
                       fmt::format(kDefinitions, reserved, whole_milliseconds ? "INT" : "FLOAT"), attributes_, labels_,
                       value_types_, multiplexing_);
  }

 private:
  void write_network() {
    std::string comment = map_.title;
    if (!map_.source.empty()) add_remark(comment, "Source: " + map_.source);
    add_remark(comment, map_.note);
    if (map_.can.watchdog)
      add_remark(comment, fmt::format("A device stops when its controller is silent for {}.",
                                      format_duration(*map_.can.watchdog)));
    if (!comment.empty()) comments_ += fmt::format("CM_ {};\n", dbc_text(comment));

    const auto any_is = [&](auto test) { return std::ranges::any_of(map_.messages, test, frame_format); };
    attributes_ += fmt::format("BA_ \"DBName\" \"{}\";\n", Names().symbol(map_.name));
    if (any_is([](FrameFormat format) { return format >= FrameFormat::standard_fd; }))
      attributes_ += "BA_ \"BusType\" \"CAN FD\";\n";
    if (any_is([](FrameFormat format) { return format == FrameFormat::j1939; }))
      attributes_ += "BA_ \"ProtocolType\" \"J1939\";\n";
    if (map_.can.bitrate) attributes_ += fmt::format("BA_ \"Baudrate\" {};\n", *map_.can.bitrate);
    write_nodes();
  }

  // Only a map that names its controller says who sends what.
  void write_nodes() {
    if (!map_.can.controller) {
      messages_ += "BU_:\n";
      return;
    }
    messages_ += fmt::format("BU_: {} {}\n", kController, kDevice);
    attributes_ += fmt::format("BA_ \"NmStationAddress\" BU_ {} {};\n", kController, *map_.can.controller);
    const auto sent =
        std::ranges::find(map_.messages, kDevice, [&](const CanMessage& message) { return sender_of(message); });
    if (sent != map_.messages.end())
      attributes_ += fmt::format("BA_ \"NmStationAddress\" BU_ {} {};\n", kDevice, J1939Id::of(sent->id).source);
  }

  std::string_view sender_of(const CanMessage& message) const {
    if (!map_.can.controller || !message.by_pgn) return kNoNode;
    return J1939Id::of(message.id).source == map_.can.controller ? kController : kDevice;
  }

  void write_message(const CanMessage& message) {
    const std::uint32_t id = message.id | (message.extended ? kDbcExtendedFlag : 0);
    const std::string symbol = message_symbols_.symbol(message.name);
    const std::string_view sender = sender_of(message);
    messages_ += fmt::format("\nBO_ {} {}: {} {}\n", id, symbol, message.length, sender);
    if (const std::string comment = comment_of(message); !comment.empty())
      comments_ += fmt::format("CM_ BO_ {} {};\n", id, dbc_text(comment));
    const auto set = [&](std::string_view name, const auto& value) {
      attributes_ += fmt::format("BA_ \"{}\" BO_ {} {};\n", name, id, value);
    };
    set("VFrameFormat", static_cast<int>(frame_format(message)));
    if (symbol != message.name) set("SystemMessageLongSymbol", dbc_text(message.name));
    if (message.cycle) {
      set("GenMsgSendType", 0);
      set("GenMsgCycleTime", static_cast<double>(*message.cycle) / kMillisecond);
    }
    const auto peer = sender == kDevice ? kController : kDevice;
    write_signals(message, id, sender == kNoNode ? kNoNode : peer);
  }

  // Readers hand out signals by name, so the names have to differ.
  void rename_repeated(const CanMessage& message, std::vector<DbcSignal>& signals) {
    Names names;
    std::vector<DbcSignal*> repeated;
    std::set<std::string_view> seen;
    for (DbcSignal& signal : signals) {
      if (seen.insert(signal.name).second)
        names.unique(signal.name);
      else
        repeated.push_back(&signal);
    }
    for (DbcSignal* signal : repeated) {
      const std::string name = names.unique(signal->name);
      warnings_.add(
          fmt::format("{}.{}: DBC cannot repeat a name; one is exported as {}", message.name, signal->name, name));
      signal->name = name;
    }
  }

  void write_signals(const CanMessage& message, std::uint32_t id, std::string_view receiver) {
    std::vector<DbcSignal> signals = dbc_signals_of(message, warnings_);
    rename_repeated(message, signals);
    const bool extended = needs_extended_multiplexing(signals);
    Names names;
    std::vector<std::string> symbols;
    for (const DbcSignal& signal : signals) {
      // canmatrix loses a multiplexer that SG_MUL_VAL_ names by a short name.
      const bool in_full = extended && signal.is_multiplexer;
      symbols.push_back(names.symbol(signal.name, in_full ? std::string::npos : Names::kLongestSymbol));
      write_signal(signal, symbols.back(), receiver);
      write_details(signal, fmt::format("{} {}", id, symbols.back()), symbols.back() != signal.name);
    }
    for (std::size_t index = 0; extended && index < signals.size(); ++index) {
      const DbcSignal& signal = signals[index];
      if (!signal.multiplexer) continue;
      std::vector<std::string> ranges;
      for (const auto& [from, to] : signal.selected_by) ranges.push_back(fmt::format("{}-{}", from, to));
      multiplexing_ += fmt::format("SG_MUL_VAL_ {} {} {} {};\n", id, symbols[index], symbols[*signal.multiplexer],
                                   join(ranges, ", "));
    }
  }

  void write_signal(const DbcSignal& signal, std::string_view symbol, std::string_view receiver) {
    std::string mark = signal.multiplexer ? fmt::format("m{}", signal.selected_by.front().first) : "";
    if (signal.is_multiplexer) mark += 'M';
    messages_ += fmt::format(" SG_ {} {}{}: {}|{}@{}{} ({},{}) [{}] {} {}\n", symbol, mark, mark.empty() ? "" : " ",
                             signal.start_bit, signal.length, signal.big_endian ? 0 : 1,
                             signal.type == ValueType::unsigned_int ? '+' : '-', signal.scaling.scale(),
                             signal.scaling.offset(), limits_of(signal), dbc_text(signal.unit), receiver);
  }

  // `subject` is the message's id and the signal's symbol.
  void write_details(const DbcSignal& signal, std::string_view subject, bool has_long_name) {
    if (!signal.comment.empty()) comments_ += fmt::format("CM_ SG_ {} {};\n", subject, dbc_text(signal.comment));
    if (has_long_name)
      attributes_ += fmt::format("BA_ \"SystemSignalLongSymbol\" SG_ {} {};\n", subject, dbc_text(signal.name));
    if (signal.type == ValueType::real)
      value_types_ += fmt::format("SIG_VALTYPE_ {} : {};\n", subject, signal.length / 32);
    if (!signal.labels || signal.labels->empty()) return;
    labels_ += fmt::format("VAL_ {}", subject);
    const bool all_bits = signal.type == ValueType::unsigned_int && signal.length == 64;
    const Label* previous = nullptr;
    for (const Label& label : *signal.labels) {
      if (previous != nullptr && previous->key == label.key) continue;
      previous = &label;
      const Number key = all_bits ? Number::whole(static_cast<std::uint64_t>(label.key)) : Number::fixed(label.key);
      labels_ += fmt::format(" {} {}", key.to_string(), dbc_text(label.text));
    }
    labels_ += " ;\n";
  }

  const DeviceMap& map_;
  DbcWarnings& warnings_;
  Names message_symbols_;
  std::string messages_;
  std::string comments_;
  std::string attributes_;
  std::string labels_;
  std::string value_types_;
  std::string multiplexing_;
};

}  // namespace

Result<std::string> write_dbc(const DeviceMap& map, const Warn& warn) {
  if (map.messages.empty())
    return fail(
        "{}: has no CAN messages, and a DBC file cannot describe Modbus registers; `bustap maps list` shows which maps "
        "have messages",
        map.name);
  if (map.abstract) return fail("{}: is only the base of other maps; export one of those", map.name);
  if (is_too_large(map))
    return fail("{}: would make more than {} signals or 32 MiB of labels; split the map", map.name,
                DeviceMap::kMaxPoints);
  if (map.has_registers()) warn(fmt::format("{}: its Modbus registers are left out of the DBC file", map.name));
  DbcWarnings warnings(map.name, warn);
  std::string text = Writer(map, warnings).write();
  warnings.finish();
  if (auto latin1 = as_latin1(text)) return std::move(*latin1);
  warn(fmt::format("{}: is written as UTF-8 because of its texts; tell your DBC tool, which may assume Windows-1252",
                   map.name));
  return text;
}

}  // namespace bustap
