// What the readers of map files take and give.
#pragma once

#include <memory>
#include <string>

#include "dissect/semantics/device_map.hpp"

namespace bustap {

struct MapText {
  std::string name;    // of the map: the file's name without folder and ending
  std::string origin;  // for messages: its path
  std::string text;    // UTF-8, with \n line ends
  bool built_in = false;
};

using MapResult = Result<std::unique_ptr<DeviceMap>>;

}  // namespace bustap
