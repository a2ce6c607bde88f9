// The one decoder of Modbus PDUs, under every transport (Modbus Application Protocol V1.1b3).
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "dissect/frame.hpp"
#include "dissect/modbus/functions.hpp"
#include "dissect/modbus/table.hpp"

namespace bustap {

inline constexpr std::size_t kMaxPduLength = 253;

// A run of registers or bits that a PDU asks for, carries or confirms.
struct Block {
  Table table = Table::holding;
  bool write = false;
  std::optional<std::uint16_t> address;  // a reply to a read has none until it is paired
  std::uint16_t count = 0;
  Bytes data;  // empty if the PDU carries none

  std::uint16_t item(std::size_t index) const {
    return holds_bits(table) ? static_cast<std::uint16_t>(data[index / 8] >> index % 8 & 1) : be16(data, index * 2);
  }
};

struct Pdu {
  std::uint8_t function = 0;  // of an exception, the function that failed
  std::optional<std::uint8_t> exception;
  bool opaque = false;        // a vendor's function whose layout is not known
  std::string_view off_spec;  // the first rule that it breaks
  std::vector<Block> blocks;

  bool conforms() const { return !opaque && off_spec.empty(); }
};

struct Field {
  enum class Type : std::uint8_t { number, bytes, text };
  std::string_view name;
  Type type = Type::number;
  Bytes bytes;  // its place in the PDU
  std::uint32_t number = 0;
  std::string_view label;
};

// `pdu` is reused between calls, so that decoding does not allocate. `fields`, if given, gets every field in order.
void decode_pdu(Kind kind, Bytes bytes, Pdu& pdu, std::vector<Field>* fields = nullptr);

// The kind that the bytes conform as, or `unknown` if they do as both or neither. `scratch` is overwritten.
Kind evident_kind(Bytes bytes, Pdu& scratch);

// The length that the function's grammar gives a PDU that starts with `head`; 0 if there is no grammar.
// If `head` is too short to tell, the result is some length beyond it.
std::size_t grammar_length(Kind kind, Bytes head);

}  // namespace bustap
