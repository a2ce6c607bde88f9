// A pcap file of simulated TCP connections to port 502, on Ethernet.
#pragma once

#include <map>
#include <string>

#include "base/time.hpp"
#include "tests/support/frames.hpp"

namespace bustap::sim {

ByteVector mbap_frame(std::uint16_t transaction, std::uint8_t unit, const ByteVector& pdu);

class TcpCapture {
 public:
  TcpCapture();

  // The server of a connection is 192.0.2.`server`, and its client 192.0.2.200.
  void add(Nanos time, std::uint8_t server, bool from_server, const ByteVector& payload);

  const ByteVector& file() const { return file_; }

 private:
  ByteVector file_;
  std::map<std::pair<std::uint8_t, bool>, std::uint32_t> sent_;
};

}  // namespace bustap::sim
