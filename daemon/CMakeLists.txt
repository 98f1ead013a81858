find_package(Boost 1.74 REQUIRED)
find_package(spdlog REQUIRED)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET GLOBAL libsystemd)

sources_below(sources .)
list(FILTER sources EXCLUDE REGEX "main.cpp$")
add_library(driftd_daemon STATIC ${sources})
target_link_libraries(driftd_daemon PUBLIC driftd_storage PRIVATE Boost::headers spdlog::spdlog
                                                                  PkgConfig::systemd)
use_common_headers(driftd_daemon)

add_executable(driftd main.cpp)
target_link_libraries(driftd PRIVATE driftd_daemon)
