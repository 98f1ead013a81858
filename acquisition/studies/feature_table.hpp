#pragma once

#include <functional>
#include <span>

#include "acquisition/run/record.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/studies/linking.hpp"
#include "acquisition/studies/replicates.hpp"

namespace driftd {

struct AlignmentSettings {
  Tolerances tolerances;
  Warp warp = Warp::smooth;
  /// The index of the results whose retention times the others are mapped to. Without one, or if it
  /// is a blank's, those of the sample that shares most with the others.
  std::optional<std::size_t> reference;
  /// A feature must be in this many runs that are not blanks.
  std::size_t min_runs = 1;
  /// And at its strongest this many times as strong as in any blank.
  double blank_ratio = 3;
  /// And in this share of the replicates of some group.
  double min_share = 0;
  /// Whether a run that lacks a feature gets the area that was measured there.
  bool fill_gaps = false;
};

/// Where the frames of a study's runs come from.
struct FrameSource {
  /// Gives a run's records, from its RunInfo on. It throws a not_found Error if they are gone.
  /// Several threads may call it at once, each for its own run.
  std::function<void(const Results& run, const std::function<void(Record)>& take)> read;
  AnalysisSettings settings;
  /// Zero means one for each core.
  std::size_t threads = 0;
};

/// One feature over all runs.
struct AlignedFeature {
  /// Its means, and the CCS of each run that has one.
  IonGroup ion;
  double arrival_ms = 0;
  /// Empty for background.
  std::optional<double> retention_s;
  /// For each run; null where it was not found.
  std::vector<const Row*> rows;
  /// For each run, as if all its frames were precursor frames of this polarity.
  std::vector<Area> areas;
  /// From 1. The features that the filters drop have theirs too.
  std::size_t id = 0;
  Quality quality = Quality::good;
  std::optional<Membership> compound;
  /// Of the areas in the QCs, if two have one.
  std::optional<double> qc_rsd_percent;
};

/// How the retention times of one run and polarity were corrected.
struct Correction {
  std::size_t run = 0;
  Polarity polarity = Polarity::unknown;
  RetentionMap map;
};

struct FeatureTable {
  /// One for each run, even if it has both polarities.
  std::vector<Sample> samples;
  std::size_t reference = 0;
  /// By polarity, then m/z.
  std::vector<AlignedFeature> features;
  std::vector<Correction> corrections;
  /// Whether mobility was compared as CCS, which every resolved feature then has, or as arrival
  /// time.
  bool by_ccs = false;
  std::vector<std::string> warnings;
};

/// `runs` are whole chromatograms, and must outlive the table. The two polarities of one run come
/// one after the other. Throws a bad_setting Error for one that is no chromatogram, or whose
/// polarity or gas differs from the others'. Without `frames`, only what the runs found counts.
FeatureTable align_runs(std::span<const Results> runs, const AlignmentSettings& settings,
                        const FrameSource& frames = {});

}  // namespace driftd
