# Writes the maps in FOLDER to the C++ source OUTPUT.
file(GLOB maps "${FOLDER}/*.toml")
list(SORT maps)
file(WRITE "${OUTPUT}" "#include \"maps/built_in_maps.hpp\"\n\n"
                       "std::span<const bustap::BuiltInMap> bustap::built_in_maps() {\n"
                       "  using namespace std::string_view_literals;\n"
                       "  static constexpr BuiltInMap kMaps[] = {\n")
foreach(map IN LISTS maps)
  get_filename_component(name "${map}" NAME_WLE)
  file(READ "${map}" text)
  file(APPEND "${OUTPUT}" "    {\"${name}\"sv, R\"bustap_map(${text})bustap_map\"sv},\n")
endforeach()
file(APPEND "${OUTPUT}" "  };\n  return kMaps;\n}\n")
