#include "dissect/can/can_packet.hpp"

#include "dissect/net/packet.hpp"

namespace bustap {

// The layout is that of can_frame and canfd_frame in linux/can.h.
std::optional<CanPacket> parse_can_packet(const Channel& channel, Bytes packet) {
  constexpr std::uint16_t kClassicProtocol = 0x000C;
  constexpr std::uint16_t kFdProtocol = 0x000D;
  constexpr std::size_t kHeader = 8;
  constexpr std::size_t kFdSize = 72;
  bool big_endian = true;
  bool fd = packet.size() == kFdSize;
  if (channel.link_type != LinkType::socketcan) {
    const auto [protocol, payload] = cooked_payload(channel.link_type, packet);
    if (protocol != kClassicProtocol && protocol != kFdProtocol) return std::nullopt;
    packet = payload;
    big_endian = channel.big_endian_host;
    fd = protocol == kFdProtocol;
  }
  if (packet.size() < kHeader || packet[4] > 64) return std::nullopt;  // also CAN XL, whose flag is in that byte

  CanPacket frame{.header = can_header_from_id(big_endian ? be32(packet, 0) : le32(packet, 0))};
  const std::uint8_t length = packet[4];
  const std::uint8_t flags = packet[5];
  // Old libpcap left the flags and the two bytes after them uninitialised in classic frames.
  const bool flags_are_sound = (flags & ~0x07) == 0 && packet[6] == 0 && packet[7] == 0;
  frame.header.fd = fd || length > 8 || (flags_are_sound && (flags & 0x04) != 0);
  frame.header.bit_rate_switch = frame.header.fd && (flags & 0x01) != 0;
  frame.header.error_passive = frame.header.fd && (flags & 0x02) != 0;
  if (frame.header.remote) {
    frame.header.requested_length = length;
    return frame;
  }
  frame.data = slice(packet, kHeader, length);
  frame.truncated = frame.data.size() < length;
  return frame;
}

}  // namespace bustap
