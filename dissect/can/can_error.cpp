#include "dissect/can/can_error.hpp"

#include <linux/can/error.h>

#include <array>

#include "base/text.hpp"

namespace bustap {
namespace {

struct Flag {
  std::uint32_t mask;
  std::string_view text;
};

constexpr std::array<Flag, 6> kClasses{{{CAN_ERR_TX_TIMEOUT, "transmit time-out"},
                                        {CAN_ERR_LOSTARB, "lost arbitration"},
                                        {CAN_ERR_TRX, "transceiver fault"},
                                        {CAN_ERR_ACK, "no acknowledgement"},
                                        {CAN_ERR_BUSOFF, "bus-off"},
                                        {CAN_ERR_RESTARTED, "controller restarted"}}};
constexpr std::array<Flag, 5> kController{{{CAN_ERR_CRTL_RX_OVERFLOW, "receive buffer overflow"},
                                           {CAN_ERR_CRTL_TX_OVERFLOW, "transmit buffer overflow"},
                                           {CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING, "error warning level"},
                                           {CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE, "error passive"},
                                           {CAN_ERR_CRTL_ACTIVE, "back to error active"}}};
constexpr std::array<Flag, 5> kProtocol{{{CAN_ERR_PROT_BIT | CAN_ERR_PROT_BIT0 | CAN_ERR_PROT_BIT1, "bit error"},
                                         {CAN_ERR_PROT_FORM, "form error"},
                                         {CAN_ERR_PROT_STUFF, "bit stuffing error"},
                                         {CAN_ERR_PROT_OVERLOAD, "bus overload"},
                                         {CAN_ERR_PROT_ACTIVE, "active error flag"}}};

std::uint32_t detail(std::uint32_t classes, std::uint32_t wanted, Bytes data, std::size_t at) {
  return (classes & wanted) != 0 && at < data.size() ? data[at] : 0U;
}

}  // namespace

CanError classify_can_error(std::uint32_t classes, Bytes data) {
  constexpr std::uint32_t kFaults = CAN_ERR_TX_TIMEOUT | CAN_ERR_PROT | CAN_ERR_TRX | CAN_ERR_ACK | CAN_ERR_BUSERROR;
  constexpr std::uint32_t kHarmless = CAN_ERR_CRTL_RX_OVERFLOW | CAN_ERR_CRTL_TX_OVERFLOW | CAN_ERR_CRTL_ACTIVE;
  const std::uint32_t controller = detail(classes, CAN_ERR_CRTL, data, 1);
  return {.bus_off = (classes & CAN_ERR_BUSOFF) != 0,
          .overflow = (controller & CAN_ERR_CRTL_RX_OVERFLOW) != 0,
          .fault = classes == 0 || (classes & kFaults) != 0 || (controller & ~kHarmless) != 0,
          .no_ack = (classes & CAN_ERR_ACK) != 0};
}

std::string describe_can_error(std::uint32_t classes, Bytes data) {
  std::vector<std::string> parts;
  const auto add = [&](std::span<const Flag> flags, std::uint32_t bits) {
    for (const Flag& flag : flags) {
      if ((bits & flag.mask) != 0) parts.emplace_back(flag.text);
    }
  };
  add(kClasses, classes);
  add(kController, detail(classes, CAN_ERR_CRTL, data, 1));
  add(kProtocol, detail(classes, CAN_ERR_PROT, data, 2));
  if (detail(classes, CAN_ERR_PROT, data, 3) == CAN_ERR_PROT_LOC_CRC_SEQ) parts.emplace_back("CRC error");
  return parts.empty() ? "bus error" : join(parts, ", ");
}

}  // namespace bustap
