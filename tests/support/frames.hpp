// Builds frames from the specifications. It shares no code with the engine, so that it can judge it.
#pragma once

#include <string_view>

#include "base/bytes.hpp"

namespace bustap::sim {

using Registers = std::vector<std::uint16_t>;

ByteVector hex(std::string_view digits);
ByteVector operator+(ByteVector first, const ByteVector& second);

ByteVector words(const Registers& registers);
ByteVector read_request(std::uint8_t function, std::uint16_t address, std::uint16_t count);
ByteVector counted(std::uint8_t function, const ByteVector& data);

ByteVector rtu_frame(std::uint8_t unit, const ByteVector& pdu);
ByteVector ascii_frame(std::uint8_t unit, const ByteVector& pdu);
ByteVector saj_frame(std::uint8_t unit, const ByteVector& pdu);

// `body` is from the source address to the end of the data.
ByteVector renac_frame(const ByteVector& body);

}  // namespace bustap::sim
