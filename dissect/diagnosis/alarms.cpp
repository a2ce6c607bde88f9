#include "dissect/diagnosis/alarms.hpp"

#include "base/text.hpp"

namespace bustap {

void AlarmLog::on_frame(const Frame& frame) {
  if (frame.map() == nullptr || frame.kind == Kind::request || frame.doubtful) return;
  decode_values(frame, Wanted::alarms, values_);
  for (const Value& value : values_) {
    if (!value.written && !value.no_data) on_value(frame, value);
  }
}

void AlarmLog::on_value(const Frame& frame, const Value& value) {
  const void* space = frame.message;
  if (space == nullptr) space = &frame.map()->table(frame.decoded->blocks.front().table);
  const auto [entry, first_reading] =
      words_.try_emplace({frame.device->index, space, value.point->offset, value.point->format->low_bit});
  Word& word = entry->second;
  if (word.bits == value.bits) return;
  if (value.has_flags()) {
    for (unsigned bit = 0; bit < 64; ++bit) {
      if (((word.bits ^ value.bits) >> bit & 1) == 0) continue;
      (value.bits >> bit & 1) != 0 ? rise(word, bit, frame, value, first_reading) : fall(word, bit, frame);
    }
  } else {
    if (word.bits != 0) fall(word, word.bits, frame);
    if (value.bits != 0) rise(word, value.bits, frame, value, first_reading);
  }
  word.bits = value.bits;
}

void AlarmLog::rise(Word& word, std::uint64_t key, const Frame& frame, const Value& value, bool from_start) {
  if (!word.alarms.contains(key)) {
    if (alarms_.size() == kMaxAlarms) return;
    word.alarms.emplace(key, alarms_.size());
    alarms_.push_back({.device = frame.device, .from_start = from_start});
  }
  DeviceAlarm& alarm = alarms_[word.alarms[key]];
  alarm.point = value.point;
  alarm.label = value.has_flags() ? std::string(value.flag_name(static_cast<unsigned>(key))) : to_string(value);
  // Vendors mix warnings into their fault words, and say so only in the label.
  alarm.is_fault =
      value.point->format->alarm == Alarm::fault && to_lower(alarm.label).find("warning") == std::string::npos;
  alarm.active = true;
  if (++alarm.times <= DeviceAlarm::kEpisodesKept)
    alarm.episodes.push_back({.rose = {.time = frame.time, .frame = frame.n}});
}

void AlarmLog::fall(const Word& word, std::uint64_t key, const Frame& frame) {
  const auto known = word.alarms.find(key);
  if (known == word.alarms.end()) return;
  DeviceAlarm& alarm = alarms_[known->second];
  alarm.active = false;
  if (alarm.times <= DeviceAlarm::kEpisodesKept)
    alarm.episodes.back().fell = Moment{.time = frame.time, .frame = frame.n};
}

}  // namespace bustap
