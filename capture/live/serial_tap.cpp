// Listens on a serial port, and waits for it to come back when it is unplugged.
#include "capture/live/serial_port.hpp"

namespace bustap {
namespace {

class SerialTap final : public Tap {
 public:
  SerialTap(std::unique_ptr<SerialPort> port, const Channel& channel, std::uint8_t side, std::vector<EarlyRead> early)
      : path_(port->path()), port_(std::move(port)), channel_(channel), side_(side), early_(std::move(early)) {}

  int descriptor() const override { return port_ ? port_->descriptor() : -1; }

  void read(TapSink& sink) override {
    const auto time = port_->read(data_);
    if (!time) {
      port_.reset();
      sink.warn(time.error().message + "; waiting for it to come back");
      return sink.add(record(RecordType::loss, live_time()));
    }
    if (data_.bytes.empty()) return;
    // Asked at each read, so that the loss is placed where it happened.
    if (port_->take_overruns() > 0) sink.add(record(RecordType::loss, *time));
    sink.add(record(RecordType::serial_read, *time, data_.bytes));
    const auto breaks =
        static_cast<std::size_t>(std::ranges::count(data_.errors, 0, [&](std::size_t at) { return data_.bytes[at]; }));
    if (breaks > 0) sink.add(record(RecordType::line_break, *time, {}, breaks));
    if (data_.errors.size() > breaks)
      sink.add(record(RecordType::character_error, *time, {}, data_.errors.size() - breaks));
  }

  void maintain(TapSink& sink) override {
    for (const EarlyRead& early : std::exchange(early_, {}))
      sink.add(record(RecordType::serial_read, early.time, early.bytes));
    if (port_) return;
    auto reopened = SerialPort::open(path_, channel_.line.value_or(LineSettings{}));
    if (!reopened) return;
    port_ = std::move(*reopened);
    sink.warn(fmt::format("{}: the port is back", path_));
  }

  void skip_backlog() override {
    early_.clear();
    port_->discard_input();
  }

 private:
  Record record(RecordType type, Nanos time, Bytes bytes = {}, std::uint64_t count = 0) const {
    return {.type = type, .side = side_, .channel = &channel_, .time = time, .data = bytes, .count = count};
  }

  std::string path_;
  std::unique_ptr<SerialPort> port_;
  const Channel& channel_;
  std::uint8_t side_;
  std::vector<EarlyRead> early_;
  SerialData data_;
};

}  // namespace

std::unique_ptr<Tap> tap_serial(std::unique_ptr<SerialPort> port, const Channel& channel, std::uint8_t side,
                                std::vector<EarlyRead> early) {
  return std::make_unique<SerialTap>(std::move(port), channel, side, std::move(early));
}

}  // namespace bustap
