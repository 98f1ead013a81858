#pragma once

#include <span>

#include "acquisition/chromatography/alignment.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/studies/replicates.hpp"

namespace driftd {

struct AlignmentSettings {
  Tolerances tolerances;
  Warp warp = Warp::smooth;
  /// The index of the run whose retention times the others are mapped to.
  std::size_t reference = 0;
  /// A feature must be in this many runs that are not blanks.
  std::size_t min_runs = 1;
  /// And at its strongest this many times as strong as in any blank.
  double blank_ratio = 3;
};

/// One feature over all runs.
struct AlignedFeature {
  /// Its means, and the CCS of each run that has one.
  IonGroup ion;
  double arrival_ms = 0;
  double retention_s = 0;
  /// For each run; null where it was not found.
  std::vector<const Row*> rows;
};

struct FeatureTable {
  /// By m/z.
  std::vector<AlignedFeature> features;
  /// For each run, how many features its retention map rests on.
  std::vector<std::size_t> anchors;
  /// Whether mobility was compared as CCS, which every resolved feature then has, or as arrival
  /// time.
  bool by_ccs = false;
};

/// `runs` are whole chromatograms, and must outlive the table. Throws a bad_setting Error for one
/// that is not, or whose polarity or gas differs from the others'.
FeatureTable align_runs(std::span<const Results> runs, const AlignmentSettings& settings);

}  // namespace driftd
