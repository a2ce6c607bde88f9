// The faults and warnings that devices report of themselves, with when they rose and fell.
#pragma once

#include <map>
#include <vector>

#include "dissect/semantics/frame_values.hpp"

namespace bustap {

struct Moment {
  Nanos time = 0;
  std::uint64_t frame = 0;
};

struct DeviceAlarm {
  static constexpr std::size_t kEpisodesKept = 8;

  struct Episode {
    Moment rose;
    std::optional<Moment> fell;
  };

  const Device* device = nullptr;
  const Point* point = nullptr;
  std::string label;
  bool is_fault = false;    // else a warning
  bool from_start = false;  // it was already set when the point was first read
  bool active = false;
  std::uint64_t times = 0;
  std::vector<Episode> episodes;  // the first few
};

class AlarmLog {
 public:
  static constexpr std::size_t kMaxAlarms = 4096;

  void on_frame(const Frame& frame);
  const std::vector<DeviceAlarm>& alarms() const { return alarms_; }

 private:
  struct Word {
    std::uint64_t bits = 0;
    std::map<std::uint64_t, std::size_t> alarms;  // by bit number, or by code
  };

  void on_value(const Frame& frame, const Value& value);
  void rise(Word& word, std::uint64_t key, const Frame& frame, const Value& value, bool from_start);
  void fall(const Word& word, std::uint64_t key, const Frame& frame);

  // By device, message or table, and place, so that a word stays the same when its labels become known.
  std::map<std::tuple<std::size_t, const void*, std::uint32_t, unsigned>, Word> words_;
  std::vector<DeviceAlarm> alarms_;
  std::vector<Value> values_;
};

}  // namespace bustap
