// Listens on a SocketCAN interface, with the kernel's timestamps and drop counts.
#include <linux/can.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "capture/live/can_link.hpp"
#include "capture/live/tap.hpp"

namespace bustap {
namespace {

constexpr int kFramesAtOnce = 256;  // so that a busy bus cannot hold up a serial port's timestamps for long
constexpr unsigned kBufferSize = 4U << 20;

Result<Descriptor> open_socket(const std::string& interface) {
  Descriptor raw(socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
  if (!raw)
    return fail("can:{}: this kernel has no SocketCAN ({}); try `sudo modprobe can_raw`", interface,
                system_error_text());
  const auto set = [&](int level, int option, unsigned value) {
    setsockopt(raw.get(), level, option, &value, sizeof value);
  };
  set(SOL_CAN_RAW, CAN_RAW_FD_FRAMES, 1);
  set(SOL_CAN_RAW, CAN_RAW_ERR_FILTER, CAN_ERR_MASK);
  set(SOL_SOCKET, SO_TIMESTAMPNS, 1);
  set(SOL_SOCKET, SO_RXQ_OVFL, 1);
  set(SOL_SOCKET, SO_RCVBUF, kBufferSize);
  set(SOL_SOCKET, SO_RCVBUFFORCE, kBufferSize);  // beyond the system's limit, where that is permitted
  sockaddr_can address{.can_family = AF_CAN, .can_ifindex = static_cast<int>(if_nametoindex(interface.c_str()))};
  // Index 0 would mean every interface.
  if (address.can_ifindex == 0 || bind(raw.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
    return fail("can:{}: {}", interface, system_error_text());
  }
  return raw;
}

std::string listen_only_command(const std::string& interface, const CanLink& link) {
  return fmt::format("sudo ip link set {} up type can bitrate {} listen-only on", interface,
                     link.bitrate.value_or(250000));
}

std::string not_listen_only(const std::string& interface, const CanLink& link) {
  if (link.is_virtual)
    return fmt::format("can:{}: is not listen-only, which is harmless on a virtual interface", interface);
  return fmt::format(
      "can:{0}: is not listen-only, so its controller acknowledges frames and can send error frames. To change that: "
      "`sudo ip link set {0} down && {1}`",
      interface, listen_only_command(interface, link));
}

class CanTap final : public Tap {
 public:
  CanTap(Descriptor socket, const Channel& channel) : socket_(std::move(socket)), channel_(channel) {}

  int descriptor() const override { return socket_.get(); }

  void read(TapSink& sink) override {
    int count = 0;
    while (count < kFramesAtOnce && read_frame(sink)) ++count;
    if (count == kFramesAtOnce || errno == EAGAIN || errno == EINTR) return;
    sink.warn(fmt::format("can:{}: {}; waiting for it to come back", channel_.name, system_error_text()));
    // The kernel gives the error ahead of the frames that came before it.
    while (read_frame(sink)) {
    }
    report_last_drops(sink);
    sink.add({.type = RecordType::loss, .channel = &channel_, .time = live_time()});
    socket_ = Descriptor();
  }

  void maintain(TapSink& sink) override {
    if (socket_) return report_last_drops(sink);
    const CanLink link = query_can_link(channel_.name).value_or(CanLink{});
    if (!link.up) return;
    auto reopened = open_socket(channel_.name);
    if (!reopened) return;
    socket_ = std::move(*reopened);
    drops_ = 0;
    sink.warn(fmt::format("can:{}: the interface is back", channel_.name));
    if (!link.listen_only && !link.is_virtual) sink.warn(not_listen_only(channel_.name, link));
  }

 private:
  // A frame tells of the drops before it. Those after the last frame have to be asked for.
  void report_last_drops(TapSink& sink) {
    std::array<std::uint32_t, SK_MEMINFO_VARS> counts{};
    socklen_t size = sizeof counts;
    if (getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, counts.data(), &size) == 0 &&
        counts[SK_MEMINFO_RMEM_ALLOC] == 0)
      report_drops(counts[SK_MEMINFO_DROPS], live_time(), sink);
  }

  void report_drops(std::uint32_t total, Nanos time, TapSink& sink) {
    if (total != drops_)
      sink.add({.type = RecordType::loss, .channel = &channel_, .time = time, .count = total - drops_});
    drops_ = total;
  }

  // If false, errno says why.
  bool read_frame(TapSink& sink) {
    canfd_frame frame{};
    iovec content{.iov_base = &frame, .iov_len = sizeof frame};
    alignas(cmsghdr) std::array<char, 128> control{};
    msghdr message{
        .msg_iov = &content, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
    const ssize_t size = recvmsg(socket_.get(), &message, 0);
    if (size < 0) return false;
    Record record{.type = RecordType::can_frame,
                  .channel = &channel_,
                  .time = live_time(),
                  .can = can_header_from_id(frame.can_id)};
    read_control(message, record, sink);
    record.can.fd = size == CANFD_MTU;
    record.can.bit_rate_switch = record.can.fd && (frame.flags & CANFD_BRS) != 0;
    record.can.error_passive = record.can.fd && (frame.flags & CANFD_ESI) != 0;
    record.can.requested_length = record.can.remote ? frame.len : std::uint8_t{0};
    record.data = slice(frame.data, 0, record.can.remote ? 0U : frame.len);
    sink.add(record);
    return true;
  }

  void read_control(msghdr& message, Record& record, TapSink& sink) {
    std::uint32_t drops = drops_;
    for (cmsghdr* item = CMSG_FIRSTHDR(&message); item != nullptr; item = CMSG_NXTHDR(&message, item)) {
      if (item->cmsg_type == SO_RXQ_OVFL) std::memcpy(&drops, CMSG_DATA(item), sizeof drops);
      if (item->cmsg_type != SO_TIMESTAMPNS) continue;
      timespec stamp{};
      std::memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
      record.time = live_time_of(Nanos{stamp.tv_sec} * kSecond + stamp.tv_nsec);
    }
    report_drops(drops, record.time, sink);
  }

  Descriptor socket_;
  const Channel& channel_;
  std::uint32_t drops_ = 0;
};

}  // namespace

TapResult tap_can(const std::string& interface, SourceContext& context) {
  const auto link = query_can_link(interface);
  if (!link || !link->is_can)
    return fail("can:{}: there is no such CAN interface; `bustap interfaces` lists them", interface);
  if (!link->up)
    return fail("can:{}: the interface is down; bring it up with `{}`", interface,
                link->is_virtual ? "sudo ip link set " + interface + " up" : listen_only_command(interface, *link));
  auto socket = open_socket(interface);
  if (!socket) return failure(socket);
  if (!link->listen_only) context.warn(not_listen_only(interface, *link));
  const auto channel =
      context.add_channel({.name = interface, .link_type = LinkType::socketcan, .bitrate = link->bitrate});
  if (!channel) return failure(channel);
  return std::make_unique<CanTap>(std::move(*socket), **channel);
}

}  // namespace bustap
