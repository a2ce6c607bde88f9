#include "capture/live/interfaces.hpp"

#include <fmt/core.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "base/text.hpp"
#include "capture/live/can_link.hpp"

namespace bustap {
namespace {

namespace fs = std::filesystem;

std::string first_line(const fs::path& file) {
  std::string line;
  std::getline(std::ifstream(file) >> std::ws, line);
  return std::string(trim(line));
}

fs::path resolved(const fs::path& link) {
  std::error_code missing;
  return fs::canonical(link, missing);
}

// ttyUSB2 comes before ttyUSB10.
std::vector<fs::path> entries(const fs::path& folder) {
  std::vector<fs::path> paths;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator(); entry.increment(error))
    paths.push_back(entry->path());
  std::ranges::sort(paths, {}, [](const fs::path& path) {
    const std::string name = path.filename().string();
    return std::tuple(name.substr(0, name.find_last_not_of("0123456789") + 1), name.size(), name);
  });
  return paths;
}

std::string joined(std::vector<std::string> parts, std::string_view separator) {
  std::erase(parts, "");
  return join(parts, separator);
}

// The USB device is some levels above the interface that the driver is bound to.
std::string describe_device(const fs::path& entry) {
  const fs::path device = resolved(entry / "device");
  std::string usb;
  for (fs::path level = device; usb.empty() && level.has_relative_path(); level = level.parent_path()) {
    const std::string vendor = first_line(level / "idVendor");
    if (vendor.empty()) continue;
    usb = joined({first_line(level / "manufacturer"), first_line(level / "product"),
                  fmt::format("(USB {}:{})", vendor, first_line(level / "idProduct"))},
                 " ");
  }
  const std::string driver = device.empty() ? "" : resolved(device / "driver").filename().string();
  return joined({usb, driver.empty() ? "" : "driver " + driver}, ", ");
}

void add_serial_ports(const std::string& root, std::vector<InterfaceInfo>& found) {
  const std::vector<fs::path> links = entries(root + "/dev/serial/by-id");
  for (const fs::path& entry : entries(root + "/sys/class/tty")) {
    // The 8250 driver makes ports for which there is no hardware, and gives them type 0.
    if (resolved(entry / "device").empty() || first_line(entry / "type") == "0") continue;
    const std::string path = "/dev/" + entry.filename().string();
    const auto link =
        std::ranges::find(links, entry.filename(), [](const fs::path& each) { return resolved(each).filename(); });
    const std::string timer = first_line(entry / "device/latency_timer");
    found.push_back(
        {.source = "serial:" + path,
         .stable_source = link != links.end() ? "serial:/dev/serial/by-id/" + link->filename().string() : "",
         .description = describe_device(entry),
         .state = joined({timer.empty() ? "" : "latency timer " + timer + " ms",
                          access((root + path).c_str(), R_OK) == 0 ? "" : "no permission"},
                         ", ")});
  }
}

std::string can_state(const std::string& name) {
  const auto link = query_can_link(name);
  if (!link) return {};
  const std::string_view mode = link->listen_only ? "listen-only" : "not listen-only";
  return joined({link->bitrate ? fmt::format("{:g} kbit/s", *link->bitrate / 1e3) : "",
                 std::string(link->is_virtual ? "virtual" : mode)},
                ", ");
}

}  // namespace

std::vector<InterfaceInfo> list_interfaces(const std::string& root) {
  std::vector<InterfaceInfo> found;
  add_serial_ports(root, found);
  for (const bool can : {true, false}) {
    for (const fs::path& entry : entries(root + "/sys/class/net")) {
      const auto type = parse_integer(first_line(entry / "type"));
      if (!type || (type == ARPHRD_CAN) != can) continue;
      const std::string name = entry.filename().string();
      const bool up = (parse_integer(first_line(entry / "flags")).value_or(0) & IFF_UP) != 0;
      found.push_back({.source = (can ? "can:" : "net:") + name,
                       .description = type == ARPHRD_LOOPBACK ? "loopback" : describe_device(entry),
                       .state = joined({up ? "up" : "down", can ? can_state(name) : ""}, ", ")});
    }
  }
  return found;
}

}  // namespace bustap
