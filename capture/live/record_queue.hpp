// Carries records from the thread that reads the taps to the one that works on them. The reading side never waits:
// what does not fit is dropped, and the loss becomes a record.
#pragma once

#include <condition_variable>
#include <mutex>
#include <vector>

#include "capture/live/tap.hpp"

namespace bustap {

struct RecordBatch {
  struct Item {
    Record record;  // without its data
    std::size_t offset = 0;
    std::size_t size = 0;
  };
  std::vector<Item> items;
  ByteVector data;
  std::vector<std::string> warnings;
  bool last = false;

  Record at(std::size_t index) const;
};

class RecordQueue final : public TapSink {
 public:
  static constexpr std::size_t kDefaultCapacity = std::size_t{8} << 20;

  explicit RecordQueue(std::size_t capacity = kDefaultCapacity) : capacity_(capacity) {}

  void add(const Record& record) override;
  void warn(std::string message) override;

  // Says that all taps have been heard up to `time`, and wakes the other side.
  void tick(Nanos time, bool last);

  // Waits for a tick, and exchanges `batch` for all that has gathered.
  void take(RecordBatch& batch);

 private:
  void push(const Record& record);

  std::size_t capacity_;
  std::mutex mutex_;
  std::condition_variable ticked_;
  bool has_tick_ = false;
  RecordBatch gathered_;
  std::vector<Record> losses_;  // one for each channel and side that has had something dropped
};

}  // namespace bustap
