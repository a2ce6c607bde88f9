// Turns the `when` conditions of a message's points into DBC multiplexing, as far as that can say them.
#pragma once

#include "pipeline/maps/dbc_file.hpp"

namespace bustap {

struct Selection {
  enum class Fit : std::uint8_t {
    exact,
    wider,  // also selected where the map shows another point instead
    never,  // the map never shows the point
    unsayable
  };
  Fit fit = Fit::exact;
  std::optional<std::size_t> multiplexer;  // a point of the message
  RawRanges values;
  bool is_multiplexer = false;
};

// One for each point.
std::vector<Selection> select_by_multiplexers(const std::vector<Point>& points);

}  // namespace bustap
