#include "cli/output/frame_text.hpp"

#include <fmt/format.h>

#include "base/text.hpp"
#include "dissect/can/can_error.hpp"
#include "dissect/can/j1939.hpp"
#include "dissect/modbus/describe.hpp"

namespace bustap {
namespace {

constexpr std::size_t kOperationWidth = 26;
constexpr std::size_t kWidthOfAFile = 200;
constexpr std::size_t kLeastDetail = 24;

using Details = std::vector<std::string>;

std::string spaced_hex(Bytes bytes) { return fmt::format("{:02x}", fmt::join(bytes, " ")); }

void add_bytes(Bytes bytes, Details& details) {
  constexpr std::size_t kGroup = 8;
  for (std::size_t at = 0; at < bytes.size(); at += kGroup) details.push_back(spaced_hex(slice(bytes, at, kGroup)));
}

std::string_view arrow(const Frame& frame) {
  if (frame.kind == Kind::request) return "→";
  return frame.kind == Kind::response ? "←" : " ";
}

std::string can_operation(const Frame& frame) {
  if (frame.kind == Kind::error) return "error frame";
  std::string text;
  if (frame.can.extended) {
    const J1939Id id = J1939Id::of(frame.can.id);
    text = id.destination ? fmt::format("{:02X}→{:02X} ", id.source, *id.destination)
                          : fmt::format("{:02X}    ", id.source);
    if (frame.message == nullptr) text += fmt::format("PGN {} p{} ", id.pgn, id.priority);
  }
  if (frame.message != nullptr) return text + printable(frame.message->name);
  if (frame.kind == Kind::remote) return text + fmt::format("remote [{}]", frame.can.requested_length);
  if (frame.proto == Proto::j1939) text += "reassembled ";
  return text + fmt::format("{}[{}]", frame.can.fd ? "FD " : "", frame.bytes.size());
}

std::string operation(const Frame& frame) {
  if (frame.status != Status::ok) {
    const bool stray =
        frame.status == Status::noise && frame.bytes.size() == 1 && (frame.bytes[0] == 0 || frame.bytes[0] == 0xFF);
    std::string_view what = frame.status == Status::bad_checksum ? "damaged frame" : name_of(frame.status);
    if (frame.cut_by_capture) what = "cut off";
    return stray ? "stray byte" : fmt::format("{}, {}", what, count_of(frame.bytes.size(), "byte"));
  }
  if (is_can(frame.proto)) return can_operation(frame);
  if (frame.proto == Proto::renac) return frame.pdu[0] == 0xEE ? "Renac module query" : "Renac frame";
  return describe_operation(*frame.decoded, frame.pdu);
}

void add_fields(const Frame& frame, bool verbose, Details& details) {
  const auto is_bookkeeping = [](std::string_view name) {
    return name.ends_with("_length") || name == "byte_count" || name == "reference_type" || name == "mei_type";
  };
  const std::vector<Field> fields = other_fields(frame);
  const bool has_text = std::ranges::count(fields, Field::Type::text, &Field::type) > 0;
  for (const Field& field : fields) {
    if (!verbose && ((has_text && field.type != Field::Type::text) ||
                     (is_bookkeeping(field.name) && field.name != "record_length")))
      continue;
    if (field.type == Field::Type::number) {
      const bool mask = field.name.ends_with("mask");
      details.push_back(field.label.empty()
                            ? fmt::format(fmt::runtime(mask ? "{} 0x{:04X}" : "{} {}"), field.name, field.number)
                            : fmt::format("{} {}", field.name, field.label));
    } else {
      details.push_back(fmt::format(
          "{} {}", field.name,
          field.type == Field::Type::text ? '"' + printable(as_text(field.bytes)) + '"' : spaced_hex(field.bytes)));
    }
  }
}

// Registers without a map, or without the request that would say where they are.
void add_items(const Block& block, Details& details) {
  constexpr std::size_t kGroup = 4;
  const std::size_t group = holds_bits(block.table) ? 2 * kGroup : kGroup;
  for (std::size_t index = 0; !block.data.empty() && index < block.count; ++index) {
    if (index % group == 0) details.emplace_back();
    if (index % group != 0 && !holds_bits(block.table)) details.back() += ' ';
    details.back() += std::to_string(block.item(index));
  }
}

Details details_of(const Frame& frame, const std::vector<Value>& values, bool verbose) {
  Details details;
  for (const Value& value : values) {
    if (verbose && value.address) {
      details.push_back(printable(fmt::format("0x{:04X} {} {}", *value.address, value.name(), to_string(value))));
    } else if (value.point != nullptr) {
      details.push_back(printable(fmt::format("{} {}", value.name(), to_string(value))));
    }
  }
  if (!details.empty()) return details;
  const Pdu* pdu = frame.decoded;
  if (frame.kind == Kind::error) details.push_back(describe_can_error(frame.can.id, frame.bytes));
  add_fields(frame, verbose, details);
  if (pdu != nullptr) {
    for (const Block& block : pdu->blocks) add_items(block, details);
  }
  if (!details.empty() || verbose) return details;
  if (pdu == nullptr) {
    add_bytes(frame.bytes, details);
  } else if (pdu->opaque || !pdu->off_spec.empty()) {
    add_bytes(frame.pdu.subspan(1), details);
  }
  return details;
}

Colour colour_of(const Frame& frame) {
  if (frame.status == Status::noise || frame.cut_by_capture || frame.echo) return Colour::dim;
  if (frame.status != Status::ok || frame.kind == Kind::error) return Colour::red;
  return frame.kind == Kind::request ? Colour::cyan : Colour::green;
}

}  // namespace

std::string can_id_text(const CanHeader& header) {
  return fmt::format("{:0{}X}", header.id, header.extended || header.error ? 8 : 3);
}

void FrameText::add(std::string_view text, Colour colour) {
  line_ += terminal_.paint(colour, text);
  column_ += display_width(text);
}

void FrameText::add_details(const Details& details, std::size_t kept_free) {
  const std::size_t width = terminal_.width.value_or(kWidthOfAFile);
  const std::size_t limit = std::max(column_ + kLeastDetail, width - std::min(width, kept_free + 2));
  for (const std::string& detail : details) {
    if (&detail != details.data() && column_ + 2 + display_width(detail) > limit) return add(" …", Colour::dim);
    add("  ");
    add(detail);
  }
}

void FrameText::write(const Frame& frame, LazyValues& values) {
  several_sources_ = several_sources_ || frame.bus->index > 0;
  line_.clear();
  column_ = 0;
  add(pad_left(std::to_string(frame.n), 6), Colour::dim);
  if (frame.bus->timed || several_sources_)
    add("  " + pad_left(frame.bus->timed ? time_of_day(frame.time, verbose_) : "", verbose_ ? 15 : 12));
  if (several_sources_ || frame.bus->medium != Medium::serial) {
    const std::string bus = printable(frame.bus->name);
    bus_width_ = std::max(bus_width_, display_width(bus));
    add("  " + pad_right(bus, bus_width_), Colour::dim);
  }
  if (is_can(frame.proto)) {
    add("  " + pad_left(can_id_text(frame.can), 8) + " ", Colour::bold);
  } else {
    add(" " + pad_left(frame.unit_id ? std::to_string(*frame.unit_id) : "", 3), Colour::bold);
    add(fmt::format(" {}", arrow(frame)), colour_of(frame));
  }
  add(" " + pad_right(operation(frame), kOperationWidth), colour_of(frame));
  add(" " + pad_left(frame.response_time ? format_duration(*frame.response_time) : "", 8));

  std::string remarks = frame.doubtful ? "  [doubtful pairing]" : "";
  frame.findings.for_each([&](FindingCode code) { remarks += fmt::format("  [{}]", name_of(code)); });
  const Pdu* pdu = frame.decoded;
  if (pdu != nullptr && pdu->exception) {
    add(fmt::format("  exception {:02X}: {}", *pdu->exception, printable(exception_text(frame.map(), *pdu->exception))),
        Colour::red);
  }
  const Details details = details_of(frame, values.of(frame), verbose_);
  if (!verbose_) add_details(details, display_width(remarks));
  add(remarks, Colour::yellow);
  line_.erase(line_.find_last_not_of(' ') + 1);
  out_.put(line_ + '\n');
  if (!verbose_) return;

  constexpr std::size_t kBytesInALine = 32;
  const std::string indent(8, ' ');
  for (std::size_t at = 0; at < frame.bytes.size(); at += kBytesInALine) {
    out_.line("{}{}", indent, terminal_.paint(Colour::dim, spaced_hex(slice(frame.bytes, at, kBytesInALine))));
  }
  if (frame.request != 0) out_.line("{}answers frame {}", indent, frame.request);
  if (pdu != nullptr && !pdu->off_spec.empty())
    out_.line("{}{}", indent, terminal_.paint(Colour::yellow, pdu->off_spec));
  for (const std::string& detail : details) out_.line("{}{}", indent, detail);
}

}  // namespace bustap
