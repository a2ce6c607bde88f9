// Finds maps by name or path, loads each once, and keeps them for as long as the engine needs them.
#pragma once

#include <map>
#include <vector>

#include "dissect/semantics/map_catalog.hpp"
#include "pipeline/maps/map_text.hpp"

namespace bustap {

// $XDG_CONFIG_HOME/bustap/maps, or ~/.config/bustap/maps.
std::string user_map_folder();

struct MapListing {
  std::string name;
  std::string path;  // empty for a built-in map
};

class MapLibrary {
 public:
  static constexpr std::size_t kMaxFileSize = std::size_t{64} << 20;

  explicit MapLibrary(Warn warn, std::string user_folder = user_map_folder());

  // By name. The user's map hides a built-in one of the same name.
  const std::vector<MapListing>& list() const { return listings_; }

  Result<MapText> find(const std::string& name_or_path) const;

  // TOML, CSV or DBC, told from the file's ending or else its content.
  Result<const DeviceMap*> load(const std::string& name_or_path);

  // `arguments` are those of --map: [[HOST_OR_BUS/]UNIT=]NAME_OR_FILE, or none alone, which turns identification off.
  Result<MapCatalog> catalog(const std::vector<std::string>& arguments);

 private:
  Result<MapText> find_base(const std::string& name, const MapText& variant) const;
  Result<MapText> read_file(const std::string& path) const;
  Result<MapAssignment> assignment(const std::string& argument);
  std::vector<MapHead> heads() const;

  Warn warn_;
  std::vector<MapListing> listings_;
  std::map<std::string, std::unique_ptr<DeviceMap>> loaded_;
};

}  // namespace bustap
