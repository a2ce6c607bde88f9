// The analysis for programs. docs/output.md has the fields.
#pragma once

#include "cli/output/output.hpp"
#include "dissect/diagnosis/report.hpp"

namespace bustap {

void write_report_json(Output& out, const Report& report);

}  // namespace bustap
