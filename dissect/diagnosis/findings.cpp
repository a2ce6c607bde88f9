#include "dissect/diagnosis/findings.hpp"

#include "dissect/diagnosis/explain.hpp"
#include "dissect/topology.hpp"

namespace bustap {
namespace {

// Interference hits a few characters and spoils their frames. A wrong parity hits half of them and spoils none.
bool has_wrong_character_format(const BusStatistics& bus) {
  return bus.character_errors >= 8 && bus.character_errors * 8 >= bus.bytes;
}

bool is_explained_otherwise(const Tally& tally, const BusStatistics& bus) {
  if (is_unreadable(*tally.bus, bus)) return tally.code != FindingCode::capture_loss;
  switch (tally.code) {
    case FindingCode::no_response:
    case FindingCode::retry:
      return tally.bus->medium != Medium::can && judge_silence(*tally.bus, bus) == Silence::one_side_recorded;
    case FindingCode::char_gap:
    case FindingCode::frame_gap:
      return !can_measure(*tally.bus, tally.limit);  // later reads showed the clock to be worse
    default: return false;
  }
}

}  // namespace

std::vector<Finding> list_findings(const Diagnosis& diagnosis, const Topology& topology) {
  std::vector<Finding> findings;
  for (const Bus& bus : topology.buses()) {
    if (is_unreadable(bus, diagnosis.statistics().of(bus))) {
      findings.push_back(explain_unreadable_line(bus, diagnosis));
    } else if (has_wrong_character_format(diagnosis.statistics().of(bus))) {
      findings.push_back(explain_character_errors(bus, diagnosis.statistics().of(bus)));
    } else if (is_rate_contradicted(bus)) {
      findings.push_back(explain_contradicted_rate(bus));
    }
  }
  for (const auto& [key, tally] : diagnosis.tallies().all()) {
    if (!is_explained_otherwise(tally, diagnosis.statistics().of(*tally.bus)))
      findings.push_back(explain(tally, diagnosis));
  }
  // Within a severity the codes are in order of how much they hurt: lost requests first.
  std::ranges::stable_sort(findings, [](const Finding& one, const Finding& other) {
    return std::tie(other.severity, one.code, other.count, one.frames) <
           std::tie(one.severity, other.code, one.count, other.frames);
  });
  return findings;
}

}  // namespace bustap
