#include "capture/live/serial_port.hpp"

// termios2 takes any baud rate. Its header clashes with <termios.h>, so the ioctls are called directly.
#include <asm/termbits.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>

namespace bustap {

struct SerialPort::Saved {
  termios2 terminal{};
  std::optional<serial_struct> driver;
};

namespace {

// Some drivers, and every other program that looks at the port, know only these by name.
tcflag_t rate_flag(std::uint32_t baud) {
  static constexpr auto kNamed = std::to_array<std::pair<std::uint32_t, tcflag_t>>({{300, B300},
                                                                                    {600, B600},
                                                                                    {1200, B1200},
                                                                                    {2400, B2400},
                                                                                    {4800, B4800},
                                                                                    {9600, B9600},
                                                                                    {19200, B19200},
                                                                                    {38400, B38400},
                                                                                    {57600, B57600},
                                                                                    {115200, B115200},
                                                                                    {230400, B230400},
                                                                                    {460800, B460800},
                                                                                    {921600, B921600},
                                                                                    {1000000, B1000000}});
  const auto* named = std::ranges::find(kNamed, baud, &std::pair<std::uint32_t, tcflag_t>::first);
  return named != kNamed.end() ? named->second : BOTHER;
}

tcflag_t format_flags(const LineSettings& line) {
  tcflag_t flags = (line.data_bits == 7 ? CS7 : CS8) | (line.stop_bits == 2 ? CSTOPB : 0U);
  if (line.parity != 'N') flags |= PARENB;
  if (line.parity == 'O' || line.parity == 'M') flags |= PARODD;
  if (line.parity == 'M' || line.parity == 'S') flags |= CMSPAR;
  return flags;
}

tl::unexpected<Error> open_failure(const std::string& path) {
  const int error = errno;
  const std::string cause = system_error_text();
  struct stat status{};
  if (error == EACCES && stat(path.c_str(), &status) == 0) {
    const group* owner = getgrgid(status.st_gid);
    const std::string name = owner != nullptr && status.st_gid != 0 ? owner->gr_name : "dialout";
    return fail("{}: {}. Serial ports are for the group '{}': run `sudo usermod -aG {} $USER` and log in again", path,
                cause, name, name);
  }
  if (error == EBUSY || error == EWOULDBLOCK)
    return fail("{}: is in use by another program; a tap needs an adapter of its own", path);
  return fail("{}: {}; `bustap interfaces` lists the serial ports", path, cause);
}

}  // namespace

// From its opening until it is raw, a tty echoes what it receives. So as little as possible happens in between.
Result<std::unique_ptr<SerialPort>> SerialPort::open(const std::string& path, const LineSettings& line) {
  auto saved = std::make_unique<Saved>();
  Descriptor descriptor(::open(path.c_str(), O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!descriptor || flock(descriptor.get(), LOCK_EX | LOCK_NB) != 0) return open_failure(path);
  if (ioctl(descriptor.get(), TCGETS2, &saved->terminal) != 0)
    return fail("{}: is not a serial port; name a file without 'serial:'", path);
  const bool was_raw =
      (saved->terminal.c_lflag & ICANON) == 0 && (saved->terminal.c_iflag & (PARMRK | ICRNL | ISTRIP)) == 0;
  int waiting = 0;
  if (was_raw) ioctl(descriptor.get(), FIONREAD, &waiting);
  auto port = std::make_unique<SerialPort>(std::move(descriptor), path, std::move(saved));
  if (const auto configured = was_raw ? port->configure(line) : port->change(line); !configured)
    return failure(configured);
  port->unmarked_ = static_cast<std::size_t>(waiting);
  ioctl(port->descriptor(), TIOCEXCL);
  port->lower_latency();
  port->take_overruns();
  return port;
}

SerialPort::SerialPort(Descriptor descriptor, std::string path, std::unique_ptr<Saved> saved)
    : descriptor_(std::move(descriptor)), path_(std::move(path)), saved_(std::move(saved)) {}

SerialPort::~SerialPort() {
  if (saved_->driver) ioctl(descriptor(), TIOCSSERIAL, &*saved_->driver);
  ioctl(descriptor(), TIOCNXCL);
  // Last, since this may switch the echo back on.
  ioctl(descriptor(), TCSETS2, &saved_->terminal);
}

Result<> SerialPort::configure(const LineSettings& line) {
  // All else is off: no echo, and no XOFF or RTS flow control, each of which would transmit.
  termios2 terminal{};
  terminal.c_iflag = INPCK | PARMRK;
  terminal.c_cflag = CREAD | CLOCAL | HUPCL | format_flags(line) | rate_flag(line.baud);
  terminal.c_ispeed = terminal.c_ospeed = line.baud;
  terminal.c_cc[VMIN] = 1;
  if (ioctl(descriptor(), TCSETS2, &terminal) != 0)
    return fail("{}: cannot be set to {}: {}", path_, to_string(line), system_error_text());
  drop_modem_lines();
  // A driver picks the nearest rate that it has, and a UART tolerates about 3 %.
  const bool known = ioctl(descriptor(), TCGETS2, &terminal) == 0;
  if (known && std::abs(static_cast<double>(terminal.c_ospeed) / line.baud - 1) > 0.03) {
    return fail("{}: cannot run at {} baud; its driver chose {}", path_, line.baud, terminal.c_ospeed);
  }
  return {};
}

Result<> SerialPort::change(const LineSettings& line) {
  Result<> configured = configure(line);
  discard_input();
  return configured;
}

void SerialPort::discard_input() {
  ioctl(descriptor(), TCFLSH, TCIFLUSH);
  marks_ = {};
  unmarked_ = 0;
  take_overruns();
}

// Opening raises RTS and DTR, which switch on the bus driver of some adapters. A pty has neither, so this may fail.
void SerialPort::drop_modem_lines() const {
  const int lines = TIOCM_RTS | TIOCM_DTR;
  ioctl(descriptor(), TIOCMBIC, &lines);
}

// This sets an FTDI's latency timer to 1 ms. Other drivers ignore it.
void SerialPort::lower_latency() {
  serial_struct driver{};
  if (ioctl(descriptor(), TIOCGSERIAL, &driver) != 0) return;
  const serial_struct before = driver;
  driver.flags |= static_cast<int>(ASYNC_LOW_LATENCY);
  if (ioctl(descriptor(), TIOCSSERIAL, &driver) == 0) saved_->driver = before;
}

Result<Nanos> SerialPort::read(SerialData& data) {
  std::array<std::uint8_t, 4096> buffer;
  const ssize_t count = ::read(descriptor(), buffer.data(), buffer.size());
  const int error = count < 0 ? errno : 0;
  const Nanos time = live_time();
  data.bytes.clear();
  data.errors.clear();
  if (error == EAGAIN || error == EINTR) return time;
  if (count <= 0) return fail("{}: the port has gone", path_);
  const Bytes got = slice(buffer, 0, static_cast<std::size_t>(count));
  const std::size_t plain = std::min(unmarked_, got.size());
  unmarked_ -= plain;
  append(data.bytes, got.first(plain));
  marks_.unmark(got.subspan(plain), data);
  return time;
}

std::uint64_t SerialPort::take_overruns() {
  serial_icounter_struct counts{};
  if (ioctl(descriptor(), TIOCGICOUNT, &counts) != 0) return 0;
  const auto total = static_cast<std::uint64_t>(counts.overrun) + static_cast<std::uint64_t>(counts.buf_overrun);
  return total - std::min(total, std::exchange(overruns_, total).value_or(total));
}

}  // namespace bustap
