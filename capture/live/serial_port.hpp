// A tty that is open for listening: raw, locked, with its driver off, and put back as it was when it is closed.
#pragma once

#include <memory>

#include "capture/live/marked_bytes.hpp"
#include "capture/live/tap.hpp"

namespace bustap {

class SerialPort {
 public:
  static Result<std::unique_ptr<SerialPort>> open(const std::string& path, const LineSettings& line);

  struct Saved;
  SerialPort(Descriptor descriptor, std::string path, std::unique_ptr<Saved> saved);
  SerialPort(const SerialPort&) = delete;
  SerialPort& operator=(const SerialPort&) = delete;
  ~SerialPort();

  int descriptor() const { return descriptor_.get(); }
  const std::string& path() const { return path_; }

  // Discards what came at the old settings.
  Result<> change(const LineSettings& line);

  void discard_input();

  // Replaces the content of `data`, and gives the time of the read. Fails when the port has gone.
  Result<Nanos> read(SerialData& data);

  // How often the UART or the driver has dropped bytes since the last call.
  std::uint64_t take_overruns();

 private:
  Result<> configure(const LineSettings& line);
  void drop_modem_lines() const;
  void lower_latency();

  Descriptor descriptor_;
  std::string path_;
  std::unique_ptr<Saved> saved_;
  MarkedBytes marks_;
  std::size_t unmarked_ = 0;  // bytes that were waiting before marking was switched on
  std::optional<std::uint64_t> overruns_;
};

struct EarlyRead {
  Nanos time = 0;
  ByteVector bytes;
};

// `early` is what was heard while the settings were being found.
std::unique_ptr<Tap> tap_serial(std::unique_ptr<SerialPort> port, const Channel& channel, std::uint8_t side,
                                std::vector<EarlyRead> early);

}  // namespace bustap
