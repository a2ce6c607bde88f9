#include "dissect/diagnosis/wording.hpp"

namespace bustap::wording {

std::string times(std::uint64_t count) {
  if (count == 1) return "once";
  return count == 2 ? "twice" : format("{} times", count);
}

std::string Evidence::who() const {
  if (tally.device == nullptr) return "The master";
  if (!tally.device->address) return "The device";
  return tally.bus->medium == Medium::can ? format("Node 0x{:02X}", *tally.device->address)
                                          : format("Unit {}", *tally.device->address);
}

std::string Evidence::whom() const { return to_lower(who().substr(0, 1)) + who().substr(1); }

std::string Evidence::details() const {
  constexpr std::size_t kShown = 3;
  std::vector<Tally::Detail> sorted = tally.details;
  std::ranges::stable_sort(sorted, std::greater{}, &Tally::Detail::count);
  std::vector<std::string> parts;
  for (const Tally::Detail& detail : std::span(sorted).first(std::min(kShown, sorted.size()))) {
    const bool counted = sorted.size() > 1 && detail.count > 1;
    parts.push_back(counted ? format("{} ({})", detail.text, times(detail.count)) : detail.text);
  }
  if (sorted.size() > kShown) parts.emplace_back("and others");
  return join(parts, "; ");
}

}  // namespace bustap::wording
