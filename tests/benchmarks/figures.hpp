#pragma once

// Each group of benchmarks prints its figures, with the target beside each.

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "acquisition/frame/frame.hpp"

namespace driftd::test {

/// The median time of `work` over several repetitions, by Google Benchmark.
double seconds_for(const std::function<void()>& work);
/// For work that is too long to repeat.
double seconds_once(const std::function<void()>& work);
double percentile(std::vector<double> values, double share);

/// Takes what the last release's benchmarks printed. The times and rates that follow are also given
/// as ratios to those of the same names.
void compare_with(const std::string& printed);
/// A program of the last release, which `./run bench` builds.
std::string program_of_last_release(const std::string& name);
/// Each described.
const std::vector<std::string>& missed_targets();

void figure(const std::string& name, double value, const std::string& unit);
void at_least(const std::string& name, double value, const std::string& unit, double target);
void at_most(const std::string& name, double value, const std::string& unit, double target);

/// Eigen's product of the inverse matrix with every segment of the dense frame.
std::function<void()> dense_inverse(const Frame& frame, const std::string& sequence);

// On one machine's cores.
void bench_files();
void bench_demux();
void bench_crowded();
void bench_centroids();
void bench_association();
void bench_libraries();
void bench_chromatography();
void bench_studies();
void bench_drift();
// Through the daemon.
void bench_latency();
/// Also a part of bench_latency.
void bench_live();
void bench_screen();
void bench_ingest();
void bench_bridge();
void bench_limits();
void bench_store();
void bench_search();
void bench_kills();
void bench_campaign();
void bench_year();
void bench_soak();
void bench_crowded_soak();

}  // namespace driftd::test
