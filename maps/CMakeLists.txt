# The built-in maps are compiled in as text, so that the program needs no files beside it.
file(GLOB maps CONFIGURE_DEPENDS "*.toml")
set(generated "${CMAKE_CURRENT_BINARY_DIR}/built_in_maps.cpp")
add_custom_command(
  OUTPUT "${generated}"
  COMMAND "${CMAKE_COMMAND}" "-DFOLDER=${CMAKE_CURRENT_SOURCE_DIR}" "-DOUTPUT=${generated}"
          -P "${PROJECT_SOURCE_DIR}/cmake/EmbedMaps.cmake"
  DEPENDS ${maps} "${PROJECT_SOURCE_DIR}/cmake/EmbedMaps.cmake"
  VERBATIM)
add_library(bustap_maps STATIC "${generated}")
add_library(bustap::maps ALIAS bustap_maps)
target_include_directories(bustap_maps PUBLIC "${PROJECT_SOURCE_DIR}")
target_compile_options(bustap_maps PRIVATE -Wno-overlength-strings)
