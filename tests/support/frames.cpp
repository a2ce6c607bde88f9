#include "tests/support/frames.hpp"

#include <fmt/format.h>

#include <numeric>
#include <stdexcept>

#include "base/hex.hpp"

namespace bustap::sim {

ByteVector hex(std::string_view digits) {
  ByteVector bytes;
  if (!append_hex(bytes, digits)) throw std::invalid_argument(std::string(digits));
  return bytes;
}

ByteVector operator+(ByteVector first, const ByteVector& second) {
  append(first, second);
  return first;
}

ByteVector words(const Registers& registers) {
  ByteVector bytes;
  for (const std::uint16_t word : registers) {
    bytes.push_back(static_cast<std::uint8_t>(word >> 8));
    bytes.push_back(static_cast<std::uint8_t>(word));
  }
  return bytes;
}

ByteVector read_request(std::uint8_t function, std::uint16_t address, std::uint16_t count) {
  return ByteVector{function} + words({address, count});
}

ByteVector counted(std::uint8_t function, const ByteVector& data) {
  return ByteVector{function, static_cast<std::uint8_t>(data.size())} + data;
}

ByteVector rtu_frame(std::uint8_t unit, const ByteVector& pdu) {
  const ByteVector body = ByteVector{unit} + pdu;
  unsigned crc = 0xFFFF;
  for (const std::uint8_t byte : body) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc & 1) != 0 ? crc >> 1 ^ 0xA001 : crc >> 1;
  }
  return body + ByteVector{static_cast<std::uint8_t>(crc), static_cast<std::uint8_t>(crc >> 8)};
}

ByteVector ascii_frame(std::uint8_t unit, const ByteVector& pdu) {
  ByteVector body = ByteVector{unit} + pdu;
  body.push_back(static_cast<std::uint8_t>(-std::accumulate(body.begin(), body.end(), 0)));
  const std::string text = fmt::format(":{:02X}\r\n", fmt::join(body, ""));
  return {text.begin(), text.end()};
}

ByteVector saj_frame(std::uint8_t unit, const ByteVector& pdu) {
  return hex("aaaa") + rtu_frame(unit, pdu) + hex("5555");
}

ByteVector renac_frame(const ByteVector& body) {
  const ByteVector frame = hex("aa55") + body;
  return frame + words({static_cast<std::uint16_t>(std::accumulate(frame.begin(), frame.end(), 0))});
}

}  // namespace bustap::sim
