find_package(Boost 1.74 REQUIRED)
find_package(spdlog REQUIRED)
find_modules(systemd libsystemd)
find_modules(curl libcurl)

sources_below(sources .)
list(FILTER sources EXCLUDE REGEX "main.cpp$")
find_file(DRIFTD_D3 d3.min.js PATHS /usr/share/nodejs/d3/dist REQUIRED)
file(GLOB assets CONFIGURE_DEPENDS page/assets/*)
add_custom_command(
  OUTPUT assets.cpp
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=assets.cpp -DASSETS=${CMAKE_CURRENT_SOURCE_DIR}/page/assets
          -DD3=${DRIFTD_D3} -P ${CMAKE_CURRENT_SOURCE_DIR}/page/embed.cmake
  DEPENDS page/embed.cmake ${assets} ${DRIFTD_D3})
add_library(driftd_daemon STATIC ${sources} assets.cpp)
target_link_libraries(driftd_daemon PUBLIC driftd_storage PRIVATE Boost::headers spdlog::spdlog
                                                                  PkgConfig::systemd PkgConfig::curl)
use_common_headers(driftd_daemon)

add_executable(driftd main.cpp)
target_link_libraries(driftd PRIVATE driftd_daemon)
# It reads no runs from files, so HDF5 and what that brings with it are never loaded.
target_link_options(driftd PRIVATE LINKER:--as-needed)
