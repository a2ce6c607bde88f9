#include "capture/live/can_link.hpp"

#include <linux/can/netlink.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/socket.h>

#include <cstring>

#include "capture/live/tap.hpp"

namespace bustap {
namespace {

// What is missing at the end reads as zeros.
template <typename T>
T read_struct(Bytes bytes) {
  T value{};
  if (!bytes.empty()) std::memcpy(&value, bytes.data(), std::min(sizeof value, bytes.size()));
  return value;
}

Bytes attribute(Bytes attributes, unsigned wanted) {
  constexpr unsigned kTypeBits = 0x3FFF;
  for (rtattr header{}; (header = read_struct<rtattr>(attributes)).rta_len >= sizeof header;) {
    if ((header.rta_type & kTypeBits) == wanted)
      return slice(attributes, sizeof header, header.rta_len - sizeof header);
    attributes = slice(attributes, (std::size_t{header.rta_len} + 3) / 4 * 4);
  }
  return {};
}

}  // namespace

std::optional<CanLink> query_can_link(const std::string& interface) {
  struct Message {
    nlmsghdr header;
    ifinfomsg link;
  } request{};
  request.header = {.nlmsg_len = sizeof request, .nlmsg_type = RTM_GETLINK, .nlmsg_flags = NLM_F_REQUEST};
  request.link.ifi_index = static_cast<int>(if_nametoindex(interface.c_str()));
  const Descriptor kernel(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE));
  if (request.link.ifi_index == 0 || !kernel || send(kernel.get(), &request, sizeof request, 0) < 0)
    return std::nullopt;
  ByteVector buffer(std::size_t{32} * 1024);
  buffer.resize(static_cast<std::size_t>(std::max<ssize_t>(0, recv(kernel.get(), buffer.data(), buffer.size(), 0))));
  const auto reply = read_struct<Message>(buffer);
  if (reply.header.nlmsg_type != RTM_NEWLINK) return std::nullopt;

  const Bytes info = attribute(slice(buffer, sizeof reply), IFLA_LINKINFO);
  const std::string_view kind = as_text(attribute(info, IFLA_INFO_KIND));
  const Bytes controller = attribute(info, IFLA_INFO_DATA);
  const std::uint32_t bitrate = read_struct<can_bittiming>(attribute(controller, IFLA_CAN_BITTIMING)).bitrate;
  return CanLink{.is_can = reply.link.ifi_type == ARPHRD_CAN,
                 .up = (reply.link.ifi_flags & IFF_UP) != 0,
                 .is_virtual = kind.starts_with("vcan") || kind.starts_with("vxcan"),
                 .listen_only = (read_struct<can_ctrlmode>(attribute(controller, IFLA_CAN_CTRLMODE)).flags &
                                 CAN_CTRLMODE_LISTENONLY) != 0,
                 .bitrate = bitrate != 0 && bitrate != UINT32_MAX ? std::optional(bitrate) : std::nullopt};
}

}  // namespace bustap
