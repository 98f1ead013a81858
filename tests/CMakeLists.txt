find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_library(rapidcheck rapidcheck REQUIRED)

sources_below(support support)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC driftd_storage driftd_client PkgConfig::storage PkgConfig::hwy)
# Only this source knows where the checkout is, so that the others are the same in every checkout.
set_source_files_properties(support/harness/folders.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON COMPILE_DEFINITIONS
                            "DRIFTD_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";DRIFTD_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")
use_common_headers(test_support)

# Loaded into the daemon to make its writes, syncs and allocations fail.
foreach(fault faulty_disk faulty_memory)
  add_library(${fault} MODULE faults/${fault}.cpp)
  target_include_directories(${fault} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${fault} PRIVATE -fno-sanitize=all)
  target_link_options(${fault} PRIVATE -fno-sanitize=all)
endforeach()

set(DRIFTD_TEST_FOLDERS acquisition protocol storage daemon client end_to_end self
    CACHE STRING "The folders whose tests are built")
set(tests)
foreach(folder ${DRIFTD_TEST_FOLDERS})
  sources_below(found ${folder})
  list(APPEND tests ${found})
endforeach()
add_executable(driftd_tests ${tests} compatibility/releases_test.cpp)
# Tests spend their time in the product, and compile several times faster unoptimised.
target_compile_options(driftd_tests PRIVATE -O0)
target_link_libraries(driftd_tests PRIVATE test_support GTest::gmock GTest::gtest_main ${rapidcheck}
                      Eigen3::Eigen)
use_common_headers(driftd_tests <gmock/gmock.h> <gtest/gtest.h>)
add_dependencies(driftd_tests driftd driftctl faulty_disk faulty_memory)

add_executable(record_release EXCLUDE_FROM_ALL compatibility/record_release.cpp)
target_link_libraries(record_release PRIVATE test_support)

if(DRIFTD_FUZZERS)
  foreach(parser ingest record scan table formula configuration mzml agilent bruker)
    add_executable(fuzz_${parser} fuzzers/parsers.cpp support/harness/agilent_folder.cpp
                                  support/harness/bruker_folder.cpp)
    target_compile_definitions(fuzz_${parser} PRIVATE DRIFTD_PARSER="${parser}")
    target_link_libraries(fuzz_${parser} PRIVATE driftd_storage -fsanitize=fuzzer)
    add_dependencies(fuzz_${parser} driftd_generated)
    list(APPEND fuzzers fuzz_${parser})
  endforeach()
  add_custom_target(fuzzers DEPENDS ${fuzzers})
else()
  # So that it is compiled and linted.
  add_library(fuzzers OBJECT fuzzers/parsers.cpp)
  target_compile_definitions(fuzzers PRIVATE DRIFTD_PARSER="ingest")
  target_link_libraries(fuzzers PRIVATE driftd_storage)
  add_dependencies(fuzzers driftd_generated)
endif()

# Debian's own Python, which sees Debian's packages.
foreach(suite python page packaging)
  add_test(NAME ${suite} COMMAND /usr/bin/python3 -B -m pytest -q --tb=short -p no:cacheprovider
                                 ${CMAKE_CURRENT_SOURCE_DIR}/${suite})
  set_tests_properties(${suite} PROPERTIES LABELS outside TIMEOUT 600 COST 100
                       ENVIRONMENT DRIFTD_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endforeach()

include(GoogleTest)
gtest_discover_tests(driftd_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)

sources_below(validation validation)
add_executable(driftd_validate ${validation})
target_link_libraries(driftd_validate PRIVATE test_support)
add_dependencies(driftd_validate driftctl)

sources_below(fitting fitting)
add_executable(driftd_fit ${fitting})
target_link_libraries(driftd_fit PRIVATE test_support Eigen3::Eigen)

sources_below(benchmarks benchmarks)
add_executable(driftd_bench EXCLUDE_FROM_ALL ${benchmarks})
target_link_libraries(driftd_bench PRIVATE test_support benchmark::benchmark Eigen3::Eigen)
use_common_headers(driftd_bench)
add_dependencies(driftd_bench driftd driftctl)
# The baseline gets the same optimisation as what it is compared with.
set_source_files_properties(benchmarks/baselines.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_PRECOMPILE_HEADERS ON
                                                                SKIP_UNITY_BUILD_INCLUSION ON)
