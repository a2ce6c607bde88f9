#include "cli/output/value_table.hpp"

#include "base/text.hpp"
#include "capture/live/tap.hpp"
#include "cli/status_line.hpp"

namespace bustap {
namespace {

constexpr std::size_t kWidestValue = 24;  // a longer one pushes its own row, not the whole table
constexpr std::size_t kAgeWidth = 16;     // with the indent and the gaps between the columns

std::string heading_of(const Frame& frame) {
  return printable(frame.bus->name + (frame.unit_id ? fmt::format(", unit {}", *frame.unit_id) : "") +
                   (frame.map() != nullptr ? ": " + frame.map()->name : ""));
}

// Only a value that has stopped coming has its age shown, so that it stands out.
std::string age_text(Nanos age) {
  const Nanos seconds = age / kSecond;
  if (seconds < 3) return {};
  if (seconds < 120) return fmt::format("{} s ago", seconds);
  return seconds < 7200 ? fmt::format("{} min ago", seconds / 60) : fmt::format("{} h ago", seconds / 3600);
}

}  // namespace

void ValueTable::update(const Frame& frame, const Value& value) {
  const Key key{frame.bus->index, frame.device != nullptr ? frame.device->index : SIZE_MAX,
                value.address ? *value.address : frame.can.id, value.name()};
  if (rows_.size() == kMaxRows && !rows_.contains(key)) return;
  const auto [entry, added] = rows_.try_emplace(key);
  Row& row = entry->second;
  if (added) {
    row.heading = heading_of(frame);
    row.name = printable(value.name());
  }
  std::string text = printable(to_string(value));
  if (!added && text != row.text) row.changed = frame.time;
  row.text = std::move(text);
  row.seen = frame.time;
  row.timed = frame.bus->timed;
}

ValueTable::Page ValueTable::page(const Terminal& terminal, std::size_t most, bool in_place) const {
  const std::size_t width = in_place ? std::max<std::size_t>(terminal.width.value_or(80), 2) - 1 : SIZE_MAX;
  std::size_t name_width = 0;
  std::size_t value_width = 0;
  for (const auto& [key, row] : rows_) {
    name_width = std::max(name_width, display_width(row.name));
    value_width = std::max(value_width, std::min(kWidestValue, display_width(row.text)));
  }
  name_width = std::min(name_width, std::max(width / 2, width - std::min(width, value_width + kAgeWidth)));
  const Nanos now = live_time();
  Page page;
  std::string_view heading;
  for (const auto& [key, row] : rows_) {
    const bool new_device = std::exchange(heading, row.heading) != row.heading;
    if (page.lines.size() + (new_device ? 2 : 1) > most) break;
    if (new_device) page.lines.push_back(terminal.paint(Colour::bold, cut_to(heading, width)));
    const std::string when = in_place ? age_text(now - row.seen) : time_of_day(row.seen);
    const std::string line = fmt::format("{}  {}  {}", pad_right(cut_to(row.name, name_width), name_width),
                                         pad_right(row.text, value_width), row.timed ? when : "");
    const bool fresh = in_place && row.changed && now - *row.changed < kSecond;
    page.lines.push_back(
        terminal.paint(fresh ? Colour::yellow : Colour::none, cut_to("  " + std::string(trim(line)), width)));
    ++page.values;
  }
  if (in_place) page.lines.push_back(terminal.paint(Colour::dim, cut_to(footer(page.values), width)));
  return page;
}

std::string ValueTable::footer(std::size_t shown) const {
  if (rows_.empty()) return "Waiting for values  (Ctrl-C ends)";
  if (shown == rows_.size()) return count_of(shown, "value") + "  (Ctrl-C ends)";
  return fmt::format("{} of {} values; choose with --filter  (Ctrl-C ends and prints all)", shown, rows_.size());
}

// The cursor is left at the table's top, so that a line of the log takes that place and the table moves below it.
void ValueTable::redraw() {
  constexpr std::size_t kOtherLines = 4;  // the footer, and the latest of the log
  if (live_time() - drawn_ < kSecond / 4) return;
  const Terminal terminal = Terminal::of_standard_output(colour_);
  if (!terminal.width) return;
  drawn_ = live_time();
  const auto lines = page(terminal, std::max(terminal.height, kOtherLines + 2) - kOtherLines, true).lines;
  out_.put("\r" + join(lines, "\x1B[K\r\n") + "\x1B[J\r");
  if (lines.size() > 1) out_.put(fmt::format("\x1B[{}A", lines.size() - 1));
  StatusLine::note_drawn();
}

void ValueTable::finish() {
  if (drawn_ != 0) out_.put(kEraseDownwards);
  for (const std::string& line : page(Terminal::of_standard_output(colour_), SIZE_MAX, false).lines)
    out_.put(line + '\n');
}

}  // namespace bustap
