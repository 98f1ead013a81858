#pragma once

// Chromatograms with known truth, and DEIMoS's way of finding maxima.

#include "acquisition/run/results.hpp"
#include "acquisition/simulation/column.hpp"

namespace driftd::test {

std::vector<Record> records_of(const simulation::Chromatogram& chromatogram, std::uint64_t seed);
/// The parts of one run, which starts with its RunInfo.
std::vector<Results> analyse_records(const std::vector<Record>& records);

/// A species whose ions are so many times as many at each time.
struct Eluting {
  simulation::Species species;
  std::function<double(double time_s)> level;
};
/// Of height 1.
std::function<double(double)> gaussian_peak(double retention_s, double fwhm_s);

/// A chromatogram of frames of 1 s, on an instrument with no chemical background.
struct TracedRun {
  TracedRun(const Sample& sample, const std::vector<Eluting>& contents, int frames,
            std::uint64_t seed = 1, std::uint32_t ceiling = 4095);

  /// The first polarity's.
  [[nodiscard]] Results results() const;

  std::vector<Record> records;
  /// Of each of the contents, over all frames.
  std::vector<double> areas;
};

/// For each compound, its feature or null.
std::vector<const Row*> features_of(const simulation::Chromatogram& truth, const Results& results);

/// Each from 0 to 1.
struct ChromatogramScore {
  /// Of the compounds whose tallest frame stands ten times above its counting noise.
  double found = 0;
  double false_features = 0;
  /// Of the fragments that strong, whose precursor is found and is a peak width from any other.
  double fragments_right = 0;
};
ChromatogramScore score(const simulation::Chromatogram& truth, const Results& results);

/// Simulates runs with S-shaped drift, aligns them, and returns the share of their true features
/// that are in the largest group of their compound, and in which that compound is the commonest.
double share_grouped_rightly(simulation::Chromatogram truth, int runs);

struct Maximum {
  std::uint32_t frame;
  std::uint32_t scan;
  std::uint32_t bin;
  float height;
};
/// The 200 tallest cells that equal the maximum of a dense box around them.
std::vector<Maximum> dense_maxima(const std::vector<Frame>& frames);
/// Without those whose scan holds more than twice what both of its neighbours do. No ion is so
/// narrow.
std::vector<Maximum> without_spikes(std::vector<Maximum> maxima, const std::vector<Frame>& frames);
/// The share that lie within a feature or one of its isotopes.
double share_explained(const std::vector<Maximum>& maxima, const std::vector<Frame>& frames,
                       const Results& results);

}  // namespace driftd::test
