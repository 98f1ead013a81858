#pragma once

// A simulated liquid chromatography run, with known truth.

#include <functional>

#include "acquisition/run/record.hpp"
#include "acquisition/simulation/instrument.hpp"

namespace driftd::simulation {

struct Compound {
  /// With the ions of a frame at the top of its peak.
  Species species;
  double retention_s = 0;
  double fwhm_s = 0;
  std::vector<Species> fragments;
};

struct Chromatogram {
  /// Frames of 0.6 s, on a digitizer that seldom clips.
  Design design{.accumulations = 10, .ceiling = 4095, .background_ions = 1500};
  std::vector<Compound> compounds;
  double duration_s = 0;
  /// Whether every second frame is one of fragments.
  bool fragments = true;
  /// The amplitude of an S-shaped drift of retention time.
  double warp_s = 0;

  [[nodiscard]] double retention_s(const Compound& compound) const;
};

/// Singly charged, and each with its own offset from the parent's arrival time.
std::vector<Species> random_fragments(const Species& parent, int count, std::mt19937_64& random);

/// Every fifth compound is an isomer of the one before it, and co-elutes or co-drifts with it.
Chromatogram random_chromatogram(std::size_t compounds, double duration_s, std::uint64_t seed);

/// Calls `emit` with each record of the run, until it returns false.
void play(const Chromatogram& chromatogram, RunInfo info, std::uint64_t seed,
          const std::function<bool(Record)>& emit);

}  // namespace driftd::simulation
