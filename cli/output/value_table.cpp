#include "cli/output/value_table.hpp"

#include "base/text.hpp"
#include "capture/live/tap.hpp"

namespace bustap {

void ValueTable::update(const Frame& frame, const Value& value) {
  const Key key{frame.device != nullptr ? frame.device->index : 0, value.address ? *value.address : frame.can.id,
                value.name()};
  if (rows_.size() == kMaxRows && !rows_.contains(key)) return;
  const auto [entry, added] = rows_.try_emplace(key);
  Row& row = entry->second;
  if (added) row.device = printable(frame.bus->name) + (frame.unit_id ? fmt::format(" {}", *frame.unit_id) : "");
  std::string text = printable(to_string(value));
  if (!added && text != row.text) row.changed = frame.time;
  row.text = std::move(text);
  row.seen = frame.time;
  row.timed = frame.bus->timed;
}

std::vector<std::string> ValueTable::lines(const Terminal& terminal, std::size_t most, bool in_place) const {
  constexpr std::size_t kValueWidth = 16;
  std::size_t device_width = 6;
  std::size_t name_width = 4;
  for (const auto& [key, row] : rows_) {
    device_width = std::max(device_width, display_width(row.device));
    name_width = std::max(name_width, display_width(std::get<2>(key)));
  }
  const auto line = [&](std::string_view device, std::string_view name, std::string_view when, std::string_view text) {
    const std::string whole = fmt::format("{}  {}  {}  {}", pad_right(device, device_width),
                                          pad_right(name, name_width), pad_right(text, kValueWidth), when);
    return in_place ? cut_to(whole, terminal.width.value_or(80) - 1) : std::string(trim(whole));
  };
  const Nanos now = live_time();
  std::vector<std::string> lines{terminal.paint(Colour::dim, line("device", "name", "last seen", "value"))};
  for (const auto& [key, row] : rows_) {
    if (lines.size() + 1 >= most && rows_.size() + 1 > most) {
      lines.push_back(terminal.paint(
          Colour::dim, line("", fmt::format("and {} more; --filter picks", rows_.size() + 1 - lines.size()), "", "")));
      break;
    }
    const bool fresh = in_place && row.changed && now - *row.changed < kSecond;
    lines.push_back(terminal.paint(
        fresh ? Colour::yellow : Colour::none,
        line(row.device, printable(std::get<2>(key)), row.timed ? time_of_day(row.seen) : "", row.text)));
  }
  return lines;
}

void ValueTable::redraw() {
  if (live_time() - drawn_ < kSecond / 4) return;
  const Terminal terminal = Terminal::of_standard_output(colour_);
  if (!terminal.width) return;
  // The first time, what is on the screen is scrolled away rather than erased.
  if (drawn_ == 0) out_.put(std::string(terminal.height, '\n'));
  drawn_ = live_time();
  out_.put("\x1B[H");
  for (const std::string& line : lines(terminal, std::max<std::size_t>(terminal.height, 4) - 1, true))
    out_.put(line + "\x1B[K\n");
  out_.put("\x1B[J");
}

void ValueTable::finish() {
  if (drawn_ != 0) out_.put("\x1B[H\x1B[J");
  for (const std::string& line : lines(Terminal::of_standard_output(colour_), SIZE_MAX, false)) out_.put(line + '\n');
}

}  // namespace bustap
