cmake_minimum_required(VERSION 3.25)
project(driftd VERSION 0.3.0 LANGUAGES CXX)

option(DRIFTD_TESTS "Build the tests and benchmarks" ON)
option(DRIFTD_FUZZERS "Build the libFuzzer targets, which need Clang" OFF)
option(DRIFTD_WERROR "Treat warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
# Only the science gains from -O3, and asks for it itself.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# Fused multiply-adds would make results depend on the processor.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers -ffp-contract=off
                    $<$<BOOL:${DRIFTD_WERROR}>:-Werror>)
# GCC 12 sees overlaps and uninitialised reads in std::string that are not there (bugs 105329 and
# 105562). clang-tidy's analyser checks for the real ones.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-maybe-uninitialized>")
# GCC takes a source of a unity build for a header, whose types could meet in several units.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>")
add_compile_definitions(DRIFTD_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})

find_program(DRIFTD_CCACHE ccache)
if(DRIFTD_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With these settings, checkouts in different folders share objects and precompiled headers.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
      CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime ${DRIFTD_CCACHE})
  add_compile_options(-ffile-prefix-map=${PROJECT_SOURCE_DIR}/= $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)
endif()

# Makes the target PkgConfig::`name` of some pkg-config modules.
function(find_modules name)
  pkg_check_modules(${name} REQUIRED IMPORTED_TARGET GLOBAL ${ARGN})
  # CMake 3.25 puts a module's -isystem folder in one place when it first configures, and in another
  # from then on, so everything would compile twice. Only Kerberos has one, and we do not include it.
  set(definitions ${${name}_CFLAGS})
  list(FILTER definitions INCLUDE REGEX "^-D")
  set(folders ${${name}_CFLAGS})
  list(FILTER folders INCLUDE REGEX "^-I")
  list(TRANSFORM folders REPLACE "^-I" "")
  set_target_properties(PkgConfig::${name} PROPERTIES INTERFACE_COMPILE_OPTIONS "${definitions}"
                                                      INTERFACE_INCLUDE_DIRECTORIES "${folders}")
endfunction()

# Sets `variable` to the C++ sources at and below a folder of the current one.
function(sources_below variable folder)
  file(GLOB_RECURSE found CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/*.cpp)
  # The presets compile each folder as one unit, which saves most of a build's time. clang-tidy's
  # analyser looks into the sources of a unit only if its name has this word.
  foreach(source ${found})
    cmake_path(GET source PARENT_PATH parent)
    cmake_path(NORMAL_PATH parent)
    file(RELATIVE_PATH parent ${PROJECT_SOURCE_DIR} ${parent})
    # Each unit of tests pays for GoogleTest's headers, so they are larger.
    string(REGEX REPLACE "^(tests/[^/]+)/.*" "\\1" parent ${parent})
    string(MAKE_C_IDENTIFIER "UnifiedSource_${parent}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set(${variable} ${found} PARENT_SCOPE)
endfunction()

# Precompiles the messages and the standard headers, which are most of what a source reads.
function(use_common_headers target)
  add_dependencies(${target} driftd_generated)
  target_precompile_headers(${target} PRIVATE <driftd/v1/control.pb.h> <filesystem> <functional>
                            <optional> <sstream> <variant> ${ARGN})
endfunction()

add_subdirectory(acquisition)
add_subdirectory(protocol)
add_subdirectory(storage)
add_subdirectory(daemon)
add_subdirectory(client)

include(systemd/install.cmake)

if(DRIFTD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

foreach(folder acquisition protocol storage daemon client tests)
  if(folder STREQUAL tests AND NOT DRIFTD_TESTS)
    continue()
  endif()
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  set_target_properties(${targets} PROPERTIES UNITY_BUILD_MODE GROUP)
endforeach()
