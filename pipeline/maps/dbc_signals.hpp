// Turns the points of a CAN message into the signals that a DBC file can hold.
#pragma once

#include "pipeline/maps/dbc_file.hpp"

namespace bustap {

// The names are the map's, and may be long, invalid or repeated. What cannot be said gets a comment and a warning.
std::vector<DbcSignal> dbc_signals_of(const CanMessage& message, DbcWarnings& warnings);

// Adds a sentence to a comment.
void add_remark(std::string& comment, std::string_view remark);

}  // namespace bustap
