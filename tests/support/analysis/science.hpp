#pragma once

#include <functional>
#include <random>
#include <string>
#include <vector>

#include "acquisition/demux/demultiplexer.hpp"
#include "acquisition/pipeline/pipeline.hpp"
#include "acquisition/simulation/samples.hpp"
#include "acquisition/simulation/scenario.hpp"

namespace driftd::test {

using simulation::Design;
using simulation::Instrument;
using simulation::Species;
using simulation::TubeState;

inline const std::string four_bits = "100110101111000";

/// A simulated instrument with no chemical background.
Design quiet_design(const std::string& sequence = "");

Decoded decode(const Frame& frame, const std::string& sequence,
               DemuxMethod method = DemuxMethod::pooled, std::size_t threads = 1);

/// The final results of each part of one run.
std::vector<Results> analyse_parts(const RunInfo& info, const std::vector<Record>& records,
                                   const AnalysisSettings& settings = {}, std::size_t threads = 1);
Results analyse(const RunInfo& info, const std::vector<Frame>& frames,
                const AnalysisSettings& settings = {}, std::size_t threads = 1);

/// The run and the frames of a file of the real data, and the same for raw/NAME.uimf.
std::pair<RunInfo, std::vector<Frame>> real_file(const std::string& path);
std::pair<RunInfo, std::vector<Frame>> real_run(const std::string& name);

/// The rows within `ppm` of an m/z, strongest first.
std::vector<Row> rows_near(const Results& results, double mz, double ppm = 40);
/// The strongest of them. Throws if there is none.
Row row_near(const Results& results, double mz, double ppm = 40);
/// Throws if the row has none.
double ccs_of(const Row& row);

/// The value, or an exception that fails the test.
template <class T>
T must(std::optional<T> value) {
  if (!value) throw std::runtime_error("a value is missing");
  return std::move(*value);
}

/// A plain frame as it would look multiplexed: each packet gets its unequal share of every cell's
/// ions, by chance. The scans are padded until the sequence divides them.
Frame multiplexed(const Frame& plain, const std::string& sequence, std::uint64_t seed);

/// The share of decoded counts in the real multiplexed frame that lie where no ion arrives.
double ghost_share(const Counts& decoded);

/// How a method does on simulated frames of ions of one abundance.
struct Detection {
  std::size_t present = 0;
  std::size_t found = 0;
  std::size_t reported = 0;
  std::size_t spurious = 0;
  /// Of the ions found: the sum of reported intensities, and of those that were put in.
  double intensity = 0;
  double true_intensity = 0;

  [[nodiscard]] double recall() const {
    return static_cast<double>(found) / static_cast<double>(present);
  }
  [[nodiscard]] double false_share() const {
    return reported == 0 ? 0 : static_cast<double>(spurious) / static_cast<double>(reported);
  }
};
/// `ions` is the number in each packet of each of `frames` frames.
Detection detect(DemuxMethod method, double ions, int frames, int runs);

/// Plays a scenario through a pipeline, and calls `take` with each run's outcome.
void run_scenario(const simulation::Scenario& scenario, const AnalysisSettings& settings,
                  const std::function<void(const Outcome&)>& take);

/// A design and a sample small enough to simulate thousands of runs.
simulation::Scenario light_campaign(std::uint32_t samples);

}  // namespace driftd::test
