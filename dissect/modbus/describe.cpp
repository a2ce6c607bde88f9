#include "dissect/modbus/describe.hpp"

#include <fmt/core.h>

#include <utility>

#include "base/text.hpp"

namespace bustap {
namespace {

// Renac's device list: each object after the count in 87 is text such as "1=NAC8Kw;2=00.01".
void split_device_list(std::vector<Field>& fields) {
  static constexpr std::array<std::string_view, 8> kAttributes{
      "model", "firmware_version", "slave_firmware_version", "display_firmware_version", "protocol_version",
      "esn",   "device_id",        "parallel_number"};
  constexpr std::uint32_t kDeviceCount = 0x87;
  std::uint32_t object = 0;
  for (const Field& field : std::exchange(fields, {})) {
    fields.push_back(field);
    if (field.name == "object_id") object = field.number;
    if (field.type != Field::Type::text || object <= kDeviceCount || !as_text(field.bytes).starts_with("1=")) continue;
    for (const std::string_view part : split(as_text(field.bytes), ';')) {
      if (part.size() < 3 || part[1] != '=' || part[0] < '1' || part[0] > '8') continue;
      fields.push_back({.name = kAttributes[static_cast<std::size_t>(part[0] - '1')],
                        .type = Field::Type::text,
                        .bytes = as_bytes(part.substr(2))});
    }
  }
}

std::vector<Field> renac_fields(Bytes frame) {
  constexpr std::size_t kDataAt = 9;
  constexpr std::size_t kSerialLength = 32;
  const auto number = [&](std::string_view name, std::size_t at, std::size_t size) {
    return Field{.name = name,
                 .bytes = frame.subspan(at, size),
                 .number = size == 1 ? std::uint16_t{frame[at]} : be16(frame, at)};
  };
  std::vector<Field> fields{number("source", 2, 2), number("destination", 4, 2), number("control", 6, 1),
                            number("function", 7, 1)};
  const Bytes data = frame.subspan(kDataAt, frame.size() - kDataAt - 2);
  if (frame[6] == 0xEE && frame[7] == 0x80 && data.size() == kSerialLength + 2) {
    const std::string_view serial = as_text(data.first(kSerialLength));
    const std::size_t length = serial.find_last_not_of(std::string_view("\0 ", 2)) + 1;
    fields.push_back({.name = "serial_number", .type = Field::Type::text, .bytes = data.first(length)});
    fields.push_back(number("protocol_type", kDataAt + kSerialLength, 1));
    fields.push_back(number("protocol_version", kDataAt + kSerialLength + 1, 1));
  } else if (!data.empty()) {
    fields.push_back({.name = "data", .type = Field::Type::bytes, .bytes = data});
  }
  return fields;
}

}  // namespace

std::string describe_range(const Block& block) {
  return block.address ? fmt::format("0x{:04X} ×{}", *block.address, block.count) : fmt::format("×{}", block.count);
}

std::string describe_operation(std::uint8_t function, const std::optional<Block>& block) {
  std::string text(function_name(function));
  if (block && function == function::read_segments) text = "read segments";
  if (block && function == function::write_segments) text = "write segments";
  if (text.empty()) text = fmt::format("function 0x{:02X}", function);
  return block ? text + " " + describe_range(*block) : text;
}

std::string describe_operation(const Pdu& pdu, Bytes bytes) {
  if (pdu.function == function::encapsulated && !pdu.exception && bytes.size() > 1 &&
      bytes[1] == kDeviceIdentification) {
    return "read device identification";
  }
  if (pdu.blocks.empty()) return describe_operation(pdu.function, std::nullopt);
  std::string text = describe_operation(pdu.function, pdu.blocks.front());
  for (const Block& block : std::span(pdu.blocks).subspan(1)) text += ", " + describe_range(block);
  return text;
}

std::vector<Field> other_fields(const Frame& frame) {
  if (frame.proto == Proto::renac && frame.status == Status::ok) return renac_fields(frame.bytes);
  const Pdu* decoded = frame.decoded;
  std::vector<Field> fields;
  if (decoded == nullptr || decoded->opaque || decoded->exception) return fields;
  if (decoded->blocks.empty() || decoded->function == function::mask_write_register) {
    Pdu again;
    decode_pdu(frame.kind, frame.pdu, again, &fields);
    split_device_list(fields);
  }
  return fields;
}

}  // namespace bustap
