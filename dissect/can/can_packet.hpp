// CAN frames in pcap packets: link type 227, or behind a Linux cooked header.
#pragma once

#include <optional>

#include "capture/record.hpp"

namespace bustap {

struct CanPacket {
  CanHeader header;
  Bytes data;
  bool truncated = false;
};

std::optional<CanPacket> parse_can_packet(const Channel& channel, Bytes packet);

}  // namespace bustap
