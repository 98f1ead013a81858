#pragma once

// Says which rows of a study's runs are one feature, within one polarity.

#include "acquisition/chromatography/alignment.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

struct LinkedRun {
  /// Null for a run that lacks the polarity.
  const Results* results = nullptr;
  RetentionMap map;

  [[nodiscard]] bool is_blank() const {
    return results != nullptr && results->sample.role == Role::blank;
  }
  /// A QC is one too.
  [[nodiscard]] bool is_sample() const {
    return results != nullptr && !is_blank() && results->sample.role != Role::calibrant;
  }
};

/// How much one run has of one feature, as if all its frames were precursor frames.
struct Area {
  enum class Source {
    none,
    /// As the run's own row has it.
    found,
    /// The run found it and an isomer as one row, and other runs part them.
    parted,
    /// The run has no row, and was measured where the others have it.
    gap
  };
  double counts = 0;
  Source source = Source::none;
  /// Where it was measured: that of such a peak as high as the steady level there.
  double beneath = 0;
  /// Of background that was measured: all that its window holds, over the whole run.
  std::optional<double> in_window;

  [[nodiscard]] bool detected() const {
    return source == Source::found || source == Source::parted;
  }
};

struct LinkedFeature {
  /// For each run; null where it was not found.
  std::vector<const Row*> rows;
  std::vector<Area> areas;
  /// The mean of its rows, on the reference's retention times. Blanks count only if no sample has
  /// it.
  Position centre;
  const Row* strongest = nullptr;
  std::size_t samples = 0;

  [[nodiscard]] bool is_background() const { return !strongest->elution; }
  [[nodiscard]] double fwhm_s() const { return strongest->elution.value_or(Elution{}).fwhm_s; }
};

/// The rows that can be features, each ion once.
std::vector<const Row*> features_in(const Results& run);

/// For each run, how many of its features the other samples have too. -1 for one that is no sample.
std::vector<double> features_shared(std::span<const LinkedRun> runs, const Tolerances& within,
                                    bool by_ccs);

/// Gives each run its map to the reference, and returns the features by m/z.
std::vector<LinkedFeature> link_features(std::span<LinkedRun> runs, std::size_t reference,
                                         const Tolerances& within, Warp warp, bool by_ccs);

}  // namespace driftd
