// What the master asks of each device and how often, and which of the registers that it gets ever change.
#pragma once

#include <unordered_map>
#include <vector>

#include "dissect/diagnosis/statistics.hpp"

namespace bustap {

struct Poll {
  const Device* device = nullptr;
  std::uint8_t function = 0;
  std::optional<Block> block;  // without data
  std::uint64_t requests = 0;
  std::uint64_t replies = 0;
  std::uint64_t exceptions = 0;
  Period period;
  std::vector<std::uint16_t> least;  // for each register or bit
  std::vector<std::uint16_t> most;
};

class PollTable {
 public:
  static constexpr std::size_t kMaxPolls = 4096;

  void on_frame(const Frame& frame, const Pairing& pairing);

  const std::vector<Poll>& polls() const { return polls_; }
  std::uint64_t requests_left_out() const { return left_out_; }

 private:
  Poll* find(const Frame& frame, const Block* block);

  std::vector<Poll> polls_;
  std::unordered_map<std::uint64_t, std::size_t> by_key_;
  std::uint64_t left_out_ = 0;
};

}  // namespace bustap
