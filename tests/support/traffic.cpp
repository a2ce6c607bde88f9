#include "tests/support/traffic.hpp"

#include "tests/support/frames.hpp"

namespace bustap::sim {
namespace {

constexpr Nanos kTimeout = 500 * kMillisecond;

struct Transaction {
  ByteVector request;
  ByteVector reply;
};

class Master {
 public:
  Master(const Traffic& traffic, Rng& rng)
      : traffic_(traffic), rng_(rng), odd_unit_(rng.between<std::uint8_t>(4, 247)) {
    wire_.line.baud = traffic.baud;
  }

  Wire run() {
    const ByteVector cut_off = framed(1, counted(3, registers(12)));
    wire_.junk({cut_off.end() - rng_.between<std::ptrdiff_t>(1, 16), cut_off.end()}).wait(50 * kMillisecond);
    for (std::size_t count = 0; count < traffic_.transactions; ++count) transact();
    return wire_;
  }

 private:
  // Mostly zeros and small numbers, as real registers are. They make far more look-alikes of headers than noise does.
  ByteVector registers(std::size_t count) {
    Registers values(count);
    const bool absent = rng_.chance(0.05);
    for (std::uint16_t& value : values) {
      value = absent ? 0xFFFF : rng_.between<std::uint16_t>(0, rng_.one_of<std::uint16_t>({0, 0, 15, 4000, 0xFFFF}));
    }
    return words(values);
  }

  Transaction next_transaction() {
    // Addresses from 0x0200 to 0x04FF make requests that can also be read as replies.
    const auto address =
        static_cast<std::uint16_t>(rng_.one_of({0, 1, 2, 3, 4, 6, 8, 0x29, 0x40}) << 8 | rng_.between(0, 60));
    const auto count = rng_.chance(0.7) ? rng_.between<std::uint16_t>(1, 3) : rng_.between<std::uint16_t>(1, 120);
    const auto bit_bytes = static_cast<std::size_t>((count + 7) / 8);
    if (rng_.chance(traffic_.vendor_functions)) {
      const ByteVector function{rng_.one_of<std::uint8_t>({0x41, 0x42, 0x44, 0x65, 0x6A})};
      return {function + rng_.bytes(rng_.between<std::size_t>(0, 8)),
              function + rng_.bytes(rng_.between<std::size_t>(1, 60))};
    }
    const auto function = rng_.one_of<std::uint8_t>({1, 2, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 5, 6, 6, 15, 16, 16, 23});
    const ByteVector range = read_request(function, address, count);
    const auto with_data = [](const ByteVector& data) {
      return ByteVector{static_cast<std::uint8_t>(data.size())} + data;
    };
    const auto twins = [](const ByteVector& pdu) { return Transaction{pdu, pdu}; };
    switch (function) {
      case 1:
      case 2: return {range, counted(function, rng_.bytes(bit_bytes))};
      case 5: return twins(read_request(5, address, rng_.one_of<std::uint16_t>({0, 0xFF00})));
      case 6: return twins(ByteVector{6} + words({address}) + registers(1));
      case 15: return {range + with_data(rng_.bytes(bit_bytes)), range};
      case 16: return {range + with_data(registers(count)), range};
      case 23:
        return {range + words({static_cast<std::uint16_t>(address + 200), 2}) + with_data(registers(2)),
                counted(23, registers(count))};
      default: return {range, counted(function, registers(count))};
    }
  }

  ByteVector framed(std::uint8_t unit, const ByteVector& pdu) const {
    if (traffic_.proto == Proto::modbus_ascii) return ascii_frame(unit, pdu);
    return traffic_.proto == Proto::modbus_saj ? saj_frame(unit, pdu) : rtu_frame(unit, pdu);
  }

  void stray() {
    if (rng_.chance(traffic_.strays / 2)) wire_.junk({rng_.one_of<std::uint8_t>({0, 0, 0xFF})});
  }

  // False if the frame was damaged.
  bool send(ByteVector frame, Kind kind) {
    const Nanos character = wire_.line.character_time();
    const Nanos t35 = traffic_.baud > 19200 ? 1750 * kMicrosecond : character * 7 / 2;
    wire_.wait(traffic_.keeps_silence ? t35 + rng_.between<Nanos>(0, rng_.one_of({2, 5, 25}) * kMillisecond)
                                      : rng_.between<Nanos>(0, character));
    stray();
    const bool intact = !rng_.chance(traffic_.damage);
    const auto place = rng_.between<std::size_t>(0, frame.size() - 1);
    if (intact) {
      wire_.frame(frame, kind);
    } else if (rng_.chance(0.4)) {
      frame[place] ^= static_cast<std::uint8_t>(1 << rng_.between(0, 7));
      wire_.junk(frame);
    } else {
      const auto lost = frame.begin() + static_cast<std::ptrdiff_t>(place);
      frame.erase(lost, place == 0 || rng_.chance(0.5) ? lost + 1 : frame.end());
      wire_.junk(frame);
    }
    stray();
    return intact;
  }

  void transact() {
    Transaction next = next_transaction();
    const bool broadcast = next.request[0] == 6 && rng_.chance(0.05);
    const std::uint8_t unit = broadcast ? 0 : rng_.one_of<std::uint8_t>({1, 2, 3, 85, odd_unit_});
    const bool heard = send(framed(unit, next.request), Kind::request);
    if (broadcast || !heard || rng_.chance(traffic_.unanswered)) {
      wire_.wait(broadcast ? kTimeout / 5 : kTimeout);
      return;
    }
    if (rng_.chance(traffic_.exceptions))
      next.reply = {static_cast<std::uint8_t>(next.request[0] | 0x80), rng_.one_of<std::uint8_t>({1, 2, 3, 4, 6})};
    send(framed(unit, next.reply), Kind::response);
  }

  const Traffic& traffic_;
  Rng& rng_;
  std::uint8_t odd_unit_;
  Wire wire_;
};

}  // namespace

Wire simulate(const Traffic& traffic, Rng& rng) { return Master(traffic, rng).run(); }

}  // namespace bustap::sim
