#include "dissect/filter/fields.hpp"

#include "base/hex.hpp"
#include "dissect/can/j1939.hpp"

namespace bustap {
namespace {

using Operands = std::vector<Operand>;
using Type = FilterField::Type;

template <typename T>
void add(Operands& operands, const T& item) {
  if constexpr (std::is_arithmetic_v<T>) {
    operands.emplace_back(static_cast<double>(item));
  } else {
    operands.emplace_back(std::string(item));
  }
}

template <typename T>
void add(Operands& operands, const std::optional<T>& item) {
  if (item) add(operands, *item);
}

// To the microsecond, so that a filter agrees with the output.
double as_shown(Nanos time) { return static_cast<double>(to_microseconds(time)) / 1e6; }

std::span<const Block> blocks_of(const Subject& subject) {
  return subject.frame.decoded != nullptr ? std::span(subject.frame.decoded->blocks) : std::span<const Block>{};
}

std::span<const Value> values_of(const Subject& subject) {
  return subject.value != nullptr ? std::span(subject.value, 1) : std::span(subject.values.of(subject.frame));
}

std::optional<std::uint8_t> exception_of(const Subject& subject) {
  return subject.frame.decoded != nullptr ? subject.frame.decoded->exception : std::nullopt;
}

template <auto Part>
void add_j1939(const Subject& subject, Operands& operands) {
  if (is_can(subject.frame.proto) && subject.frame.can.extended) add(operands, J1939Id::of(subject.frame.can.id).*Part);
}

void add_findings(const Subject& subject, Operands& operands) {
  subject.frame.findings.for_each([&](FindingCode code) { add(operands, name_of(code)); });
}

void add_registers(const Subject& subject, Operands& operands) {
  const auto add_run = [&](std::optional<std::uint16_t> first, unsigned count) {
    for (unsigned index = 0; first && index < count; ++index) add(operands, *first + index);
  };
  if (subject.value != nullptr) return add_run(subject.value->address, subject.value->count);
  for (const Block& block : blocks_of(subject)) add_run(block.address, block.count);
}

// clang-format off
constexpr auto kFields = std::to_array<FilterField>({
    {"n", Type::number, [](const Subject& s, Operands& to) { add(to, s.frame.n); }},
    {"time", Type::seconds, [](const Subject& s, Operands& to) { if (s.frame.bus->timed) add(to, as_shown(s.frame.time)); }},
    {"bus", Type::text, [](const Subject& s, Operands& to) { add(to, s.frame.bus->name); }},
    {"proto", Type::text, [](const Subject& s, Operands& to) { add(to, name_of(s.frame.proto)); }, kProtoNames},
    {"kind", Type::text, [](const Subject& s, Operands& to) { add(to, name_of(s.frame.kind)); }, kKindNames},
    {"status", Type::text, [](const Subject& s, Operands& to) { add(to, name_of(s.frame.status)); }, kStatusNames},
    {"bytes", Type::hex, [](const Subject& s, Operands& to) { add(to, to_hex(s.frame.bytes)); }},
    {"length", Type::number, [](const Subject& s, Operands& to) { add(to, s.frame.bytes.size()); }},
    {"unit_id", Type::number, [](const Subject& s, Operands& to) { add(to, s.frame.unit_id); }},
    {"transaction_id", Type::number, [](const Subject& s, Operands& to) { add(to, s.frame.transaction_id); }},
    {"function", Type::number, [](const Subject& s, Operands& to) { if (s.frame.decoded != nullptr) add(to, s.frame.decoded->function); }},
    {"pdu", Type::hex, [](const Subject& s, Operands& to) { if (s.frame.decoded != nullptr) add(to, to_hex(s.frame.pdu)); }},
    {"table", Type::text, [](const Subject& s, Operands& to) { for (const Block& block : blocks_of(s)) add(to, name_of(block.table)); }, kTableNames},
    {"address", Type::number, [](const Subject& s, Operands& to) { for (const Block& block : blocks_of(s)) add(to, block.address); }},
    {"count", Type::number, [](const Subject& s, Operands& to) { for (const Block& block : blocks_of(s)) add(to, block.count); }},
    {"register", Type::number, add_registers},
    {"write", Type::boolean, [](const Subject& s, Operands& to) { for (const Block& block : blocks_of(s)) add(to, block.write); }},
    {"request", Type::number, [](const Subject& s, Operands& to) { if (s.frame.request != 0) add(to, s.frame.request); }},
    {"response_time", Type::seconds, [](const Subject& s, Operands& to) { if (s.frame.response_time) add(to, as_shown(*s.frame.response_time)); }},
    {"doubtful", Type::boolean, [](const Subject& s, Operands& to) { add(to, s.frame.doubtful); }},
    {"exception", Type::number, [](const Subject& s, Operands& to) { add(to, exception_of(s)); }},
    {"exception_text", Type::text, [](const Subject& s, Operands& to) { if (const auto code = exception_of(s)) add(to, exception_text(s.frame.map(), *code)); }},
    {"id", Type::number, [](const Subject& s, Operands& to) { if (is_can(s.frame.proto)) add(to, s.frame.can.id); }},
    {"extended", Type::boolean, [](const Subject& s, Operands& to) { if (is_can(s.frame.proto)) add(to, s.frame.can.extended); }},
    {"fd", Type::boolean, [](const Subject& s, Operands& to) { if (is_can(s.frame.proto)) add(to, s.frame.can.fd); }},
    {"priority", Type::number, add_j1939<&J1939Id::priority>},
    {"pgn", Type::number, add_j1939<&J1939Id::pgn>},
    {"source", Type::number, add_j1939<&J1939Id::source>},
    {"destination", Type::number, add_j1939<&J1939Id::destination>},
    {"message", Type::text, [](const Subject& s, Operands& to) { if (s.frame.message != nullptr) add(to, s.frame.message->name); }},
    {"device", Type::text, [](const Subject& s, Operands& to) { if (s.frame.map() != nullptr) add(to, s.frame.map()->name); }},
    {"finding", Type::text, add_findings, kFindingNames},
    {"findings", Type::text, add_findings, kFindingNames},
    {"name", Type::text, [](const Subject& s, Operands& to) { for (const Value& value : values_of(s)) add(to, value.name()); }},
    {"value", Type::number, [](const Subject& s, Operands& to) { for (const Value& value : values_of(s)) add_operands(value, to); }},
});
// clang-format on

}  // namespace

std::span<const FilterField> filter_fields() { return kFields; }

void add_operands(const Value& value, std::vector<Operand>& operands) {
  if (const Number& number = value.point != nullptr ? value.number : value.raw) add(operands, number.to_double());
  if (!value.text().empty()) add(operands, value.text());
  value.for_each_flag([&](std::string_view flag) { add(operands, flag); });
}

}  // namespace bustap
