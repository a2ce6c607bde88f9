#include "maps/built_in_maps.hpp"

#include <gtest/gtest.h>

#include "pipeline/maps/map_library.hpp"
#include "pipeline/maps/toml_map.hpp"

namespace bustap {
namespace {

TEST(BuiltInMaps, TheHeadAloneHasAllTheRulesOfIdentification) {
  for (const BuiltInMap& map : built_in_maps()) {
    const std::string name(map.name);
    const MapHead quick = read_toml_head(name, name, map.text, true).value();
    const MapHead whole = read_toml_head(name, name, map.text, false).value();
    EXPECT_EQ(quick.identify.size(), whole.identify.size()) << name;
    EXPECT_EQ(quick.usual_addresses, whole.usual_addresses) << name;
    EXPECT_EQ(quick.identify.empty(), whole.abstract) << name;
  }
}

TEST(BuiltInMaps, EachLoadsAndSaysThatItWasNotCheckedOnHardware) {
  MapLibrary library([](const std::string& warning) { ADD_FAILURE() << warning; }, "");
  for (const MapListing& listing : library.list()) {
    const auto map = library.load(listing.name);
    ASSERT_TRUE(map) << map.error().message;
    EXPECT_NE((*map)->note.find("hardware"), std::string::npos) << listing.name;
  }
}

}  // namespace
}  // namespace bustap
