// The latest of each value, as a table that a terminal redraws in place.
#pragma once

#include <map>

#include "cli/output/terminal.hpp"
#include "dissect/semantics/frame_values.hpp"

namespace bustap {

class ValueTable {
 public:
  static constexpr std::size_t kMaxRows = 20000;

  ValueTable(Output& out, ColourChoice colour) : out_(out), colour_(colour) {}

  void update(const Frame& frame, const Value& value);

  // At most four times a second, as much as fits the screen.
  void redraw();

  // Leaves the whole table behind.
  void finish();

 private:
  struct Row {
    std::string heading;
    std::string name;
    std::string text;
    Nanos seen = 0;
    std::optional<Nanos> changed;
    bool timed = true;
  };
  struct Page {
    std::vector<std::string> lines;
    std::size_t values = 0;
  };
  // Bus, device, address or CAN id, and name.
  using Key = std::tuple<std::size_t, std::size_t, std::uint32_t, std::string>;

  // `most` lines, not counting the footer.
  Page page(const Terminal& terminal, std::size_t most, bool in_place) const;
  std::string footer(std::size_t shown) const;

  Output& out_;
  ColourChoice colour_;
  std::map<Key, Row> rows_;
  Nanos drawn_ = 0;
};

}  // namespace bustap
