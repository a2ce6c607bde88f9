#include "tests/sample_maker/simulated_device.hpp"

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>

namespace bustap::sim {
namespace {

const Point* find_point(const PointSet& set, std::string_view name) {
  const auto found = std::ranges::find(set.points, name, &Point::name);
  return found != set.points.end() ? &*found : nullptr;
}

std::pair<Table, const Point*> find_register(const DeviceMap& map, std::string_view name) {
  for (const Table table : {Table::input, Table::holding}) {
    if (const Point* point = find_point(map.table(table), name)) return {table, point};
  }
  throw std::invalid_argument(fmt::format("{} has no point {}", map.name, name));
}

void store(const Point& point, double value, ByteVector& bytes) {
  const Scaling& scaling = point.format->scaling;
  auto raw = static_cast<std::uint64_t>(std::llround((value - scaling.offset()) / scaling.scale()));
  for (std::size_t at = point.end(); at-- > point.offset; raw >>= 8) bytes.at(at) = static_cast<std::uint8_t>(raw);
}

}  // namespace

SimulatedDevice::SimulatedDevice(const std::string& map_name)
    : library_([](const std::string&) {}, ""), map_(library_.load(map_name).value()) {
  for (const Table table : kTables) tables_[table].resize(0x20000);
}

void SimulatedDevice::set(const NamedValues& values) {
  for (const auto& [name, value] : values) {
    const auto [table, point] = find_register(*map_, name);
    store(*point, value, tables_[table]);
  }
}

void SimulatedDevice::set_text(std::string_view name, std::string_view text) {
  const auto [table, point] = find_register(*map_, name);
  std::ranges::copy(text, tables_[table].begin() + point->offset);
}

ByteVector SimulatedDevice::registers(Table table, std::uint16_t address, std::uint16_t count) const {
  const Bytes bytes = slice(tables_.at(table), address * std::size_t{2}, count * std::size_t{2});
  return {bytes.begin(), bytes.end()};
}

std::string SimulatedDevice::can_frame(std::string_view message_name, const NamedValues& values) const {
  const auto message = std::ranges::find(map_->messages, message_name, &CanMessage::name);
  if (message == map_->messages.end()) throw std::invalid_argument(fmt::format("no message {}", message_name));
  ByteVector data(message->length);
  for (const auto& [name, value] : values) {
    const Point* signal = find_point(message->signals, name);
    if (signal == nullptr) throw std::invalid_argument(fmt::format("{} has no signal {}", message_name, name));
    store(*signal, value, data);
  }
  return fmt::format("{:08X}#{:02X}", message->id, fmt::join(data, ""));
}

}  // namespace bustap::sim
