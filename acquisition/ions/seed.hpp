#pragma once

#include <array>
#include <optional>

#include "acquisition/ions/assigned_peaks.hpp"
#include "acquisition/ions/confidence.hpp"
#include "acquisition/peaks/ridges.hpp"

namespace driftd {

/// A peak from which an ion is sought.
struct Seed {
  double bin = 0;
  double scan = 0;
  double mz = 0;
  double sigma_bins = 0;
  double sigma_scans = 0;
  /// Above the background and the peaks of the ions found so far.
  double ions = 0;
  double variance = 0;
  bool saturated = false;
  /// The log of its true size over `ions`, as far as its flanks tell.
  double log_loss = 0;
  /// What demultiplexing may have taken from it, and from each of its isotopes.
  double erased = 0;
  /// At its own mass defect, and half a mass from that.
  std::array<Ridge, 2> ridges;
  /// The part of it that the peak alone gives.
  Evidence evidence;
};

/// Measures a maximum in the raw signal. It is no seed unless it stands out of its background, and
/// of the assigned peaks, by `least_snr`.
std::optional<Seed> seed_at(const Signal& signal, const AssignedPeaks& assigned,
                            std::span<const Apex> maxima, std::size_t index, const Ridge& ridge,
                            double least_snr);

}  // namespace driftd
