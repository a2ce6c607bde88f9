// The analysis for people: the verdict first, then each bus.
#pragma once

#include "cli/output/terminal.hpp"
#include "dissect/diagnosis/report.hpp"

namespace bustap {

// Without `verbose`, long lists are cut so that a simple bus fits a screen.
void write_report_text(Output& out, const Terminal& terminal, const Report& report, bool verbose);

}  // namespace bustap
