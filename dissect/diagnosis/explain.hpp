// Puts what was counted into words.
#pragma once

#include "dissect/diagnosis/diagnosis.hpp"
#include "dissect/diagnosis/findings.hpp"

namespace bustap {

Finding explain(const Tally& tally, const Diagnosis& diagnosis);

// The one finding that stands for all that is wrong on a line with next to no readable frame.
Finding explain_unreadable_line(const Bus& bus, const Diagnosis& diagnosis);

// For a line whose frames are sound, but whose times do not fit the rate that was given.
Finding explain_contradicted_rate(const Bus& bus);

// For a line whose frames are sound, although the UART complains of many of their characters.
Finding explain_character_errors(const Bus& bus, const BusStatistics& statistics);

}  // namespace bustap
