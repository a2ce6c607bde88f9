// The TOML files of this folder, as compiled into the program.
#pragma once

#include <span>
#include <string_view>

namespace bustap {

struct BuiltInMap {
  std::string_view name;
  std::string_view text;
};

std::span<const BuiltInMap> built_in_maps();

}  // namespace bustap
