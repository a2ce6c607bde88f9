// One live connection to a bus. A tap only ever reads.
#pragma once

#include <unistd.h>

#include <memory>
#include <string>
#include <utility>

#include "capture/source.hpp"

namespace bustap {

// The wall clock as it was at the start, carried on by the monotonic clock, so that setting the time makes no step.
Nanos live_time();

// A recent timestamp of the kernel, which is by the wall clock as it is now, on that same clock.
Nanos live_time_of(Nanos wall_time);

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

// The text of errno.
std::string system_error_text();

// Where taps deliver. Neither call ever waits.
class TapSink {
 public:
  TapSink() = default;
  TapSink(const TapSink&) = delete;
  TapSink& operator=(const TapSink&) = delete;
  virtual ~TapSink() = default;

  virtual void add(const Record& record) = 0;
  virtual void warn(std::string message) = 0;
};

class Tap {
 public:
  Tap() = default;
  Tap(const Tap&) = delete;
  Tap& operator=(const Tap&) = delete;
  virtual ~Tap() = default;

  // Negative while there is nothing to wait on.
  virtual int descriptor() const = 0;

  // Takes what has arrived, without waiting.
  virtual void read(TapSink& sink) = 0;

  // A few times a second, and at the end: for drop counts, and for coming back after a loss of the connection.
  virtual void maintain(TapSink& sink) = 0;

  // After a long wait for another source to open: drops what has gathered, if the kernel has not timed it.
  virtual void skip_backlog() {}
};

using TapResult = Result<std::unique_ptr<Tap>>;

TapResult tap_can(const std::string& interface, SourceContext& context);
TapResult tap_network(const std::string& interface, const std::string& bpf, SourceContext& context);
TapResult tap_mirror_port(const std::string& host, const std::string& port, SourceContext& context);

}  // namespace bustap
