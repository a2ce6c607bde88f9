// Findings in words: what was measured, how bad it is, and what to do.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "dissect/frame.hpp"

namespace bustap {

class Diagnosis;
class Topology;

enum class Severity : std::uint8_t { info, warning, error };

inline constexpr std::array<std::string_view, 3> kSeverityNames{"info", "warning", "error"};
constexpr std::string_view name_of(Severity severity) { return kSeverityNames[static_cast<std::size_t>(severity)]; }

struct Finding {
  FindingCode code = FindingCode::noise;
  Severity severity = Severity::warning;
  const Bus* bus = nullptr;
  std::optional<std::uint8_t> unit_id;
  std::uint64_t count = 0;
  std::vector<std::uint64_t> frames;
  std::string message;
  std::string advice;
};

// The worst first.
std::vector<Finding> list_findings(const Diagnosis& diagnosis, const Topology& topology);

}  // namespace bustap
