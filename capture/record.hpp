// What every source yields, file or live: timestamped records on named channels.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/bytes.hpp"
#include "base/line_settings.hpp"
#include "base/time.hpp"

namespace bustap {

// The numbers of the pcap link-type registry, for the kinds that bustap reads.
enum class LinkType : std::uint16_t {
  null = 0,
  ethernet = 1,
  raw_ip = 101,
  loop = 108,
  linux_cooked = 113,
  socketcan = 227,
  ipv4 = 228,
  ipv6 = 229,
  serial = 252,  // "exported PDU", which is how a serial line is recorded
  linux_cooked2 = 276,
};

// One serial line, CAN interface or network interface of a source.
struct Channel {
  std::size_t index = 0;  // unique among the sources of a run, and dense
  std::string name;
  bool timed = true;
  LinkType link_type = LinkType::serial;
  bool big_endian_host = false;  // a CAN id behind a cooked header is in the capturing host's order
  std::optional<LineSettings> line;
  std::optional<std::uint32_t> bitrate;  // of a CAN bus
};

struct CanHeader {
  std::uint32_t id = 0;  // without flags; of an error frame, its class bits
  bool extended = false;
  bool remote = false;
  bool error = false;
  bool fd = false;
  bool bit_rate_switch = false;
  bool error_passive = false;
  std::uint8_t requested_length = 0;  // of a remote frame
};

// The layout of can_id in linux/can.h.
constexpr CanHeader can_header_from_id(std::uint32_t can_id) {
  CanHeader header;
  header.error = (can_id & 0x20000000U) != 0;
  header.extended = (can_id & 0x80000000U) != 0 && !header.error;
  header.remote = (can_id & 0x40000000U) != 0 && !header.error;
  header.id = can_id & (header.extended || header.error ? 0x1FFFFFFFU : 0x7FFU);
  return header;
}

enum class RecordType : std::uint8_t {
  serial_read,  // bytes of a line, timed after the last of them
  can_frame,
  packet,
  loss,             // the capture dropped something here
  character_error,  // the UART saw a wrong parity or stop bit in the read before
  line_break,
  tick,  // a live source has been heard up to this time; it is of no channel
};

struct Record {
  RecordType type = RecordType::serial_read;
  std::uint8_t side = 0;  // 1 for the second port of a line that is tapped with two
  const Channel* channel = nullptr;
  Nanos time = 0;
  Bytes data;  // valid until the source is read again
  CanHeader can;
  std::uint64_t count = 0;  // of what was lost or in error, where that is known; of a packet, its length on the wire
};

}  // namespace bustap
