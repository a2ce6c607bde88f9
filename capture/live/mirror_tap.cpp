// Listens to a serial-to-Ethernet converter that mirrors a line. Such a converter puts on the line whatever it is
// sent, so nothing is ever written to the socket.
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

#include "capture/live/tap.hpp"

namespace bustap {
namespace {

using Addresses = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

constexpr int kFirstConnectMilliseconds = 5000;
constexpr Nanos kRetryInterval = kSecond / 2;
constexpr Nanos kConnectLimit = 5 * kSecond;

Descriptor start_connecting(const addrinfo& address) {
  Descriptor stream(socket(address.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  // A converter that loses power says nothing, and one that only listens would never find out.
  const auto set = [&](int level, int option, int value) {
    setsockopt(stream.get(), level, option, &value, sizeof value);
  };
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 10);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 3);
  set(IPPROTO_TCP, TCP_KEEPCNT, 3);
  if (connect(stream.get(), address.ai_addr, address.ai_addrlen) != 0 && errno != EINPROGRESS) return Descriptor();
  return stream;
}

// 0 once connected, ETIMEDOUT while still under way, or another error.
int connection_state(const Descriptor& stream, int milliseconds) {
  pollfd wanted{.fd = stream.get(), .events = POLLOUT};
  if (poll(&wanted, 1, milliseconds) <= 0) return ETIMEDOUT;
  int error = 0;
  socklen_t size = sizeof error;
  getsockopt(stream.get(), SOL_SOCKET, SO_ERROR, &error, &size);
  return error;
}

class MirrorTap final : public Tap {
 public:
  MirrorTap(Descriptor stream, Addresses addresses, const addrinfo& address, const Channel& channel)
      : stream_(std::move(stream)), addresses_(std::move(addresses)), address_(address), channel_(channel) {}

  int descriptor() const override { return stream_.get(); }

  void read(TapSink& sink) override {
    std::array<std::uint8_t, 4096> buffer;
    const ssize_t count = recv(stream_.get(), buffer.data(), buffer.size(), 0);
    if (count > 0)
      return sink.add(
          {.channel = &channel_, .time = live_time(), .data = slice(buffer, 0, static_cast<std::size_t>(count))});
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return;
    sink.warn(fmt::format("tcp:{}: {}; connecting again", channel_.name,
                          count == 0 ? "the converter closed the connection" : system_error_text()));
    sink.add({.type = RecordType::loss, .channel = &channel_, .time = live_time()});
    stream_ = Descriptor();
  }

  void maintain(TapSink& sink) override {
    if (stream_) return;
    if (!attempt_ && live_time() - attempted_at_ >= kRetryInterval) {
      attempt_ = start_connecting(address_);
      attempted_at_ = live_time();
    }
    if (!attempt_) return;
    const int state = connection_state(attempt_, 0);
    if (state == ETIMEDOUT && live_time() - attempted_at_ < kConnectLimit) return;
    Descriptor settled = std::exchange(attempt_, Descriptor());
    if (state != 0) return;
    stream_ = std::move(settled);
    sink.warn(fmt::format("tcp:{}: connected again", channel_.name));
  }

  void skip_backlog() override {
    std::array<std::uint8_t, 4096> buffer;
    while (recv(stream_.get(), buffer.data(), buffer.size(), 0) == std::ssize(buffer)) continue;
  }

 private:
  Descriptor stream_;
  Descriptor attempt_;
  Nanos attempted_at_ = 0;
  Addresses addresses_;
  const addrinfo& address_;  // the one that worked; looking the name up again could stall the other taps
  const Channel& channel_;
};

}  // namespace

TapResult tap_mirror_port(const std::string& host, const std::string& port, SourceContext& context) {
  const std::string name = host.find(':') == std::string::npos ? host + ":" + port : "[" + host + "]:" + port;
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), port.c_str(), &wanted, &found))
    return fail("tcp:{}: {}", name, gai_strerror(error));
  Addresses addresses(found, freeaddrinfo);
  for (const addrinfo* address = found; address != nullptr; address = address->ai_next) {
    Descriptor stream = start_connecting(*address);
    if (!stream) continue;
    if (const int error = connection_state(stream, kFirstConnectMilliseconds)) {
      errno = error;
      continue;
    }
    const auto channel = context.add_channel({.name = name});
    if (!channel) return failure(channel);
    return std::make_unique<MirrorTap>(std::move(stream), std::move(addresses), *address, **channel);
  }
  return fail("tcp:{}: {}; check the converter's address and port, and that it is a TCP server", name,
              system_error_text());
}

}  // namespace bustap
