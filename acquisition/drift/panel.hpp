#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/run/drift_check.hpp"

namespace driftd {

/// A sure ion of one run.
struct SeenIon {
  double mz = 0;
  int charge = 1;
  double ccs_a2 = 0;
  double sd_percent = 0;
  /// By how much its CCS would grow if it arrived 1 ms later. 0 for a stepped field.
  double percent_per_ms = 0;
  /// Whether its CCS is good enough to be learnt.
  bool good = true;
};

struct PanelIon {
  /// These two are what it would have on an instrument that had not drifted.
  double mz = 0;
  float ccs_a2 = 0;
  /// Of that CCS, in percent squared.
  float variance = 0;
  int charge = 1;
  std::uint32_t sightings = 1;
  /// On the count of Panel::runs.
  std::uint32_t last_seen = 0;
  /// The time of the calibration that its CCS goes back to, through the ions that it was seen with.
  double anchor_unix_s = 0;

  bool operator==(const PanelIon&) const = default;
};

/// The ions that recur on one instrument under one method, which serve as its standard. It holds a
/// bounded number. A new ion is learnt less the shift that the known ones show, so neither a change
/// of matrix nor a creep moves the reference.
struct Panel {
  /// By m/z.
  std::vector<PanelIon> ions;
  /// How many runs it has learnt from.
  std::uint32_t runs = 0;
  /// The instrument's shift as last known. It is taken to hold while no ion recurs.
  double shift_percent = 0;
  double shift_ppm = 0;
  /// The latest run that could be checked was off, so that shift cannot be relied on.
  bool in_doubt = false;
  /// Of the latest run's calibration, and of the one that its ions go back to.
  double calibration_unix_s = 0;
  double anchor_unix_s = 0;
  /// How far all ions of the latest checked sample were off, and what that was when a calibrant run
  /// last agreed with the one before it.
  double latest_percent = 0;
  double disputed_percent = 0;

  /// Whether a sample is off just as it was before the calibrants said that nothing had changed.
  /// The usual CCS here are then what is wrong.
  [[nodiscard]] bool is_outvoted(const DriftCheck& check) const;

  /// What one run says: `check` is filled in, except for the standards and the run's own course.
  struct Comparison {
    DriftCheck check;
    /// For each seen ion, the index of the same ion here, or `stranger`.
    std::vector<int> known;
    static constexpr int stranger = -1;
    /// Known ions that may have moved, and become one of the seen ones.
    std::vector<std::pair<std::size_t, std::size_t>> displaced;
  };

  /// Ions that were seen fewer times than `least_sightings` are passed over.
  [[nodiscard]] Comparison compare(std::span<const SeenIon> seen, double limit_percent,
                                   std::uint32_t least_sightings = 1) const;

  [[nodiscard]] Comparison compare_within(double reach_ppm, std::span<const SeenIon> seen,
                                          double limit_percent,
                                          std::uint32_t least_sightings) const;

  /// `seen` must be the surest first, and `comparison` theirs with this panel as it is. An ion's
  /// values are the mean of its first `most_sightings`.
  void learn(std::span<const SeenIon> seen, const Comparison& comparison, double calibrated_unix_s,
             std::uint32_t most_sightings);

  bool operator==(const Panel&) const = default;
};

}  // namespace driftd
