#include "pipeline/maps/starter_map.hpp"

#include <map>

#include "base/text.hpp"

namespace bustap {
namespace {

struct Seen {
  std::uint16_t least = UINT16_MAX;
  std::uint16_t most = 0;
  bool written = false;
};

std::string remark(const Seen& seen) {
  std::string text = seen.least == seen.most ? fmt::format("always {}", seen.least)
                                             : fmt::format("changes, {} to {}", seen.least, seen.most);
  if (seen.most >= 0xF000) text += "; perhaps i16, or half of a 32-bit value";
  return seen.written ? text + "; written" : text;
}

}  // namespace

std::string starter_map(const DeviceReport& device) {
  std::array<std::map<std::size_t, Seen>, kTables.size()> tables;
  for (const PollReport& entry : device.polls) {
    const Poll& poll = *entry.poll;
    for (std::size_t index = 0; poll.block && index < poll.least.size(); ++index) {
      const std::size_t address = poll.block->address.value_or(0) + index;
      if (address > 0xFFFF) break;
      Seen& seen = tables[index_of(poll.block->table)][address];
      seen = {.least = std::min(seen.least, poll.least[index]),
              .most = std::max(seen.most, poll.most[index]),
              .written = seen.written || poll.block->write};
    }
  }
  std::string text = fmt::format(
      "# Made from the traffic on {}. Give the points names, types, scales and units as you work them out:\n"
      "#   battery_power = {{ at = 258, type = \"i32\", scale = 0.1, unit = \"W\" }}\n"
      "format = 1\ntitle = \"Unit {}\"\n",
      printable(device.device->bus->name), device.device->address.value_or(0));
  for (const Table table : kTables) {
    if (!tables[index_of(table)].empty()) text += fmt::format("\n[{}]\n", name_of(table));
    for (const auto& [address, seen] : tables[index_of(table)]) {
      text +=
          fmt::format("{:<36} # {}\n", fmt::format("{0}_{1} = {{ at = {1} }}", name_of(table), address), remark(seen));
    }
  }
  return text;
}

}  // namespace bustap
