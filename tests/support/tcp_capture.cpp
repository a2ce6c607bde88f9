#include "tests/support/tcp_capture.hpp"

namespace bustap::sim {
namespace {

template <typename T>
ByteVector u16(T value) {
  return words({static_cast<std::uint16_t>(value)});
}

template <typename T>
ByteVector u32(T value) {
  return u16(static_cast<std::uint32_t>(value) >> 16) + u16(value);
}

// RFC 1071.
ByteVector internet_checksum(ByteVector bytes) {
  bytes.resize((bytes.size() + 1) / 2 * 2);
  std::uint32_t sum = 0;
  for (std::size_t at = 0; at < bytes.size(); at += 2) sum += be16(bytes, at);
  while (sum > 0xFFFF) sum = (sum & 0xFFFF) + (sum >> 16);
  return u16(~sum);
}

}  // namespace

ByteVector mbap_frame(std::uint16_t transaction, std::uint8_t unit, const ByteVector& pdu) {
  return words({transaction, 0}) + u16(pdu.size() + 1) + ByteVector{unit} + pdu;
}

TcpCapture::TcpCapture() : file_(hex("a1b2c3d4 0002 0004 00000000 00000000 0000ffff 00000001")) {}

void TcpCapture::add(Nanos time, std::uint8_t server, bool from_server, const ByteVector& payload) {
  constexpr std::uint8_t kClient = 200;
  const ByteVector source{from_server ? server : kClient};
  const ByteVector destination{from_server ? kClient : server};
  const ByteVector addresses = hex("c00002") + source + hex("c00002") + destination;
  const ByteVector ports = from_server ? u16(502) + u16(40000 + server) : u16(40000 + server) + u16(502);
  const ByteVector tcp_start =
      ports + u32(1000 + sent_[{server, from_server}]) + u32(1000 + sent_[{server, !from_server}]) + hex("5018 2000");
  const ByteVector tcp_rest = hex("0000") + payload;
  const ByteVector tcp = tcp_start +
                         internet_checksum(addresses + hex("0006") + u16(20 + payload.size()) + tcp_start + tcp_rest) +
                         tcp_rest;
  const ByteVector ip_start = hex("4500") + u16(20 + tcp.size()) + hex("0000 4000 4006");
  const ByteVector packet = hex("0200000000") + destination + hex("0200000000") + source + hex("0800") + ip_start +
                            internet_checksum(ip_start + addresses) + addresses + tcp;
  append(file_,
         u32(time / kSecond) + u32(time % kSecond / kMicrosecond) + u32(packet.size()) + u32(packet.size()) + packet);
  sent_[{server, from_server}] += static_cast<std::uint32_t>(payload.size());
}

}  // namespace bustap::sim
