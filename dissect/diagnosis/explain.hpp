// Puts one tally into words.
#pragma once

#include "dissect/diagnosis/diagnosis.hpp"
#include "dissect/diagnosis/findings.hpp"

namespace bustap {

// What a bus on which nothing ever answered may be.
enum class Silence : std::uint8_t {
  not_silent,
  one_side_recorded,  // the master goes on at an uneven pace, so it does get replies
  undecided,          // it asks different things at an even pace
  dead,               // it asks the same again and again, at an even pace
};

Silence judge_silence(const BusStatistics& bus);

Finding explain(const Tally& tally, const Diagnosis& diagnosis);

// The one finding that stands for all that is wrong on a line with next to no readable frame.
Finding explain_unreadable_line(const Bus& bus, const Diagnosis& diagnosis);

// For a line whose frames are sound, but whose times do not fit the rate that was given.
Finding explain_contradicted_rate(const Bus& bus);

}  // namespace bustap
