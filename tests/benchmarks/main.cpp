// Usage: driftd_bench [GROUP...]. Without a group it runs all but the soaks. It fails if a
// figure misses its target.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <iostream>

#include "acquisition/support/memory.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

struct Group {
  const char* name;
  void (*run)();
  /// Whether the last release's group of this name is run before it, to compare speeds with.
  bool compared = true;
};

constexpr std::array<Group, 22> groups{{
    {"files", bench_files, false},
    {"demux", bench_demux},
    {"crowded", bench_crowded},
    {"centroids", bench_centroids},
    {"association", bench_association},
    {"libraries", bench_libraries},
    {"chromatography", bench_chromatography},
    {"studies", bench_studies, false},
    {"drift", bench_drift, false},
    {"latency", bench_latency},
    {"live", bench_live, false},
    {"screen", bench_screen, false},
    {"ingest", bench_ingest},
    {"bridge", bench_bridge, false},
    {"limits", bench_limits, false},
    {"store", bench_store},
    {"search", bench_search},
    {"kills", bench_kills, false},
    {"campaign", bench_campaign},
    {"year", bench_year},
    {"soak", bench_soak, false},
    {"crowded-soak", bench_crowded_soak, false},
}};

void run(const Group& group) {
  std::cout << group.name << '\n' << std::flush;
  compare_with(group.compared ? Process({program_of_last_release("driftd_bench"), group.name},
                                        {"DRIFTD_TEST_DATA=" + data("").string()})
                                    .wait()
                                    .out
                              : "");
  group.run();
}

}  // namespace

std::string program_of_last_release(const std::string& name) {
  const fs::path path = build_folder() / "last-release/build/bin" / name;
  if (!fs::exists(path))
    throw std::runtime_error(path.string() + " is missing; ./run bench builds it");
  return path;
}

}  // namespace driftd::test

int main(int argc, char** argv) try {
  using namespace driftd::test;
  driftd::keep_freed_memory();
  const std::vector<std::string> wanted(argv + 1, argv + argc);
  for (const std::string& name : wanted) {
    if (std::ranges::count(groups, name, &Group::name) == 0)
      throw std::runtime_error("there is no group " + name);
  }
  if (!has_data()) throw std::runtime_error("there are no real data in " + data("").string());
  int none = 1;
  benchmark::Initialize(&none, argv);
  for (const Group& group : groups) {
    const std::string_view name = group.name;
    const bool only_if_named = name.ends_with("soak") || name == "live";
    if (wanted.empty() ? only_if_named : std::ranges::count(wanted, group.name) == 0) continue;
    run(group);
  }
  for (const std::string& miss : missed_targets()) std::cout << "MISSED: " << miss << '\n';
  return missed_targets().empty() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
