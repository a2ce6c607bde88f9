#include "capture/live/live_source.hpp"

#include <poll.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "capture/live/record_queue.hpp"

namespace bustap {
namespace {

constexpr Nanos kTickInterval = 20 * kMillisecond;
constexpr Nanos kMaintenanceInterval = 200 * kMillisecond;
// After the request to stop, for what is still in an adapter or in libpcap's buffer.
constexpr Nanos kWindDown = 40 * kMillisecond;

class LiveSource final : public Source {
 public:
  LiveSource(std::vector<std::unique_ptr<Tap>> taps, SourceContext& context)
      : taps_(std::move(taps)), context_(context) {
    thread_ = std::thread([this] { listen(); });
  }
  ~LiveSource() override {
    stopping_ = true;
    thread_.join();
  }

  Result<bool> next(Record& record) override {
    while (position_ == batch_.items.size()) {
      if (batch_.last) return false;
      queue_.take(batch_);
      position_ = 0;
      std::ranges::for_each(batch_.warnings, context_.warn);
    }
    record = batch_.at(position_++);
    return true;
  }

  bool wind_down() override {
    stopping_ = true;
    return true;
  }

 private:
  void listen() {
    sigset_t all{};
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    std::optional<Nanos> end;
    Nanos next_maintenance = 0;
    for (bool last = false; !last;) {
      if (stopping_ && !end) end = live_time() + kWindDown;
      last = end && live_time() >= *end;
      if (last || live_time() >= next_maintenance) {
        for (const auto& tap : taps_) tap->maintain(queue_);
        next_maintenance = live_time() + kMaintenanceInterval;
      }
      queue_.tick(read_until(live_time() + (last ? 0 : kTickInterval)), last);
    }
  }

  // Returns a time up to which all has been read. After a stall of this thread, that is not the present.
  Nanos read_until(Nanos deadline) {
    while (true) {
      waits_.clear();
      for (const auto& tap : taps_) waits_.push_back({.fd = tap->descriptor(), .events = POLLIN});
      const Nanos before = live_time();
      const auto timeout = static_cast<int>(std::max<Nanos>(0, deadline - before + kMillisecond - 1) / kMillisecond);
      const int ready = poll(waits_.data(), waits_.size(), timeout);
      for (std::size_t index = 0; ready > 0 && index < taps_.size(); ++index) {
        if (waits_[index].revents != 0) taps_[index]->read(queue_);
      }
      if (ready == 0 || before >= deadline) return std::max(before, deadline);
    }
  }

  std::vector<std::unique_ptr<Tap>> taps_;
  SourceContext& context_;
  std::vector<pollfd> waits_;
  RecordQueue queue_;
  RecordBatch batch_;
  std::size_t position_ = 0;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Source> listen_to(std::vector<std::unique_ptr<Tap>> taps, SourceContext& context) {
  return std::make_unique<LiveSource>(std::move(taps), context);
}

}  // namespace bustap
