#include "dissect/diagnosis/poll_table.hpp"

namespace bustap {
namespace {

void note_values(const Block& block, Poll& poll) {
  if (block.data.empty()) return;
  poll.least.resize(block.count, UINT16_MAX);
  poll.most.resize(block.count, 0);
  for (std::size_t index = 0; index < block.count; ++index) {
    const std::uint16_t value = block.item(index);
    poll.least[index] = std::min(poll.least[index], value);
    poll.most[index] = std::max(poll.most[index], value);
  }
}

}  // namespace

Poll* PollTable::find(const Frame& frame, const Block* block) {
  std::uint64_t key = std::uint64_t{frame.device->index} << 41 | std::uint64_t{frame.decoded->function} << 33;
  if (block != nullptr)
    key |= std::uint64_t{block->write ? 1U : 0U} << 32 | std::uint64_t{block->address.value_or(0)} << 16 | block->count;
  if (const auto known = by_key_.find(key); known != by_key_.end()) return &polls_[known->second];
  if (polls_.size() == kMaxPolls) {
    left_out_ += frame.kind == Kind::request ? 1U : 0U;
    return nullptr;
  }
  by_key_.emplace(key, polls_.size());
  Poll& poll = polls_.emplace_back(Poll{.device = frame.device, .function = frame.decoded->function});
  if (block != nullptr)
    poll.block = Block{.table = block->table, .write = block->write, .address = block->address, .count = block->count};
  return &poll;
}

void PollTable::on_frame(const Frame& frame, const Pairing& pairing) {
  if (frame.decoded == nullptr || frame.device == nullptr || frame.echo) return;
  const bool request = frame.kind == Kind::request;
  if (!request && (!pairing.request || pairing.wrong_shape || pairing.second_reply)) return;
  const auto note = [&](const Block* block) {
    Poll* poll = find(frame, block);
    if (poll == nullptr) return;
    if (request) {
      ++poll->requests;
      // A retry is not part of the cycle.
      if (frame.bus->timed) pairing.retry ? poll->period.skip() : poll->period.note(frame.time);
    } else {
      ++(frame.decoded->exception ? poll->exceptions : poll->replies);
    }
    if (block != nullptr && !frame.doubtful) note_values(*block, *poll);
  };
  if (frame.decoded->blocks.empty()) note(nullptr);
  for (const Block& block : frame.decoded->blocks) {
    if (block.address) note(&block);
  }
}

}  // namespace bustap
