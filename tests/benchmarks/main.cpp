// Usage: driftd_bench [GROUP...]. Without a group it runs all but the soaks.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>

#include "acquisition/support/memory.hpp"
#include "acquisition/support/text.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

struct Times : benchmark::BenchmarkReporter {
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.run_type == Run::RT_Iteration)
        seconds.push_back(run.real_accumulated_time / static_cast<double>(run.iterations));
    }
  }
  std::vector<double> seconds;
};

void print(const std::string& name, double value, const std::string& unit,
           const std::string& verdict) {
  const int digits = value == std::round(value) || value >= 100 ? 0 : value >= 1 ? 2 : 4;
  std::cout << "  " << std::left << std::setw(66) << name << std::right << std::setw(10)
            << decimals(value, digits) << ' ' << std::left << std::setw(10) << unit << verdict
            << '\n'
            << std::flush;
}

struct Group {
  const char* name;
  void (*run)();
  bool needs_real_data;
};

constexpr std::array<Group, 17> groups{{
    {"demux", bench_demux, true},
    {"crowded", bench_crowded, true},
    {"sensitivity", bench_sensitivity, false},
    {"ions", bench_ions, true},
    {"trust", bench_trust, true},
    {"association", bench_association, true},
    {"libraries", bench_libraries, true},
    {"chromatography", bench_chromatography, true},
    {"latency", bench_latency, true},
    {"ingest", bench_ingest, true},
    {"store", bench_store, true},
    {"search", bench_search, false},
    {"kills", bench_kills, false},
    {"campaign", bench_campaign, false},
    {"year", bench_year, false},
    {"soak", bench_soak, true},
    {"crowded-soak", bench_crowded_soak, true},
}};

}  // namespace

double seconds_for(const std::function<void()>& work) {
  work();
  benchmark::RegisterBenchmark("work",
                               [&](benchmark::State& state) {
                                 while (state.KeepRunning()) work();
                               })
      ->MinTime(0.1)
      ->Repetitions(7)
      ->UseRealTime();
  Times times;
  benchmark::RunSpecifiedBenchmarks(&times);
  benchmark::ClearRegisteredBenchmarks();
  return percentile(times.seconds, 0.5);
}

double seconds_once(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double percentile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values.at(std::min(values.size() - 1,
                            static_cast<std::size_t>(share * static_cast<double>(values.size()))));
}

void figure(const std::string& name, double value, const std::string& unit) {
  print(name, value, unit, "");
}

void at_least(const std::string& name, double value, const std::string& unit, double target) {
  print(name, value, unit, concat("at least ", target, value >= target ? "" : "  MISSED"));
}

void at_most(const std::string& name, double value, const std::string& unit, double target) {
  print(name, value, unit, concat("at most ", target, value <= target ? "" : "  MISSED"));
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
  int none = 1;
  benchmark::Initialize(&none, argv);
  for (const Group& group : groups) {
    const bool soak = std::string_view(group.name).ends_with("soak");
    if (wanted.empty() ? soak : std::ranges::count(wanted, group.name) == 0) continue;
    const bool skipped = group.needs_real_data && !has_data();
    std::cout << group.name << (skipped ? ": skipped, for want of the real data" : "") << '\n'
              << std::flush;
    if (!skipped) group.run();
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
