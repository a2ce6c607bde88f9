#include "capture/live/record_queue.hpp"

namespace bustap {

Record RecordBatch::at(std::size_t index) const {
  Record record = items[index].record;
  record.data = slice(data, items[index].offset, items[index].size);
  return record;
}

void RecordQueue::push(const Record& record) {
  gathered_.items.push_back({.record = record, .offset = gathered_.data.size(), .size = record.data.size()});
  append(gathered_.data, record.data);
}

void RecordQueue::add(const Record& record) {
  const std::lock_guard lock(mutex_);
  const std::size_t used = gathered_.data.size() + gathered_.items.size() * sizeof(RecordBatch::Item);
  // Once something is dropped, all is until the next batch, so that the loss is in one place.
  if (losses_.empty() && used + record.data.size() <= capacity_) return push(record);
  auto loss = std::ranges::find_if(
      losses_, [&](const Record& known) { return known.channel == record.channel && known.side == record.side; });
  if (loss == losses_.end())
    loss = losses_.insert(
        loss, {.type = RecordType::loss, .side = record.side, .channel = record.channel, .time = record.time});
  if (record.type == RecordType::can_frame || record.type == RecordType::packet) ++loss->count;
}

void RecordQueue::warn(std::string message) {
  constexpr std::size_t kMostWarnings = 100;
  const std::lock_guard lock(mutex_);
  if (gathered_.warnings.size() < kMostWarnings) gathered_.warnings.push_back(std::move(message));
}

void RecordQueue::tick(Nanos time, bool last) {
  {
    const std::lock_guard lock(mutex_);
    // While the other side is away, only the newest tick matters.
    if (!gathered_.items.empty() && gathered_.items.back().record.type == RecordType::tick) gathered_.items.pop_back();
    if (losses_.empty()) push({.type = RecordType::tick, .time = time});
    gathered_.last = last;
    has_tick_ = true;
  }
  ticked_.notify_one();
}

void RecordQueue::take(RecordBatch& batch) {
  batch.items.clear();
  batch.data.clear();
  batch.warnings.clear();
  std::unique_lock lock(mutex_);
  ticked_.wait(lock, [&] { return has_tick_; });
  has_tick_ = false;
  if (!losses_.empty())
    gathered_.warnings.emplace_back("the output was read too slowly, so some of the capture was dropped");
  for (const Record& loss : std::exchange(losses_, {})) push(loss);
  std::swap(batch, gathered_);
}

}  // namespace bustap
