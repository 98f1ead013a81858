#pragma once

#include <vector>

#include "acquisition/frame/frame.hpp"
#include "acquisition/peaks/peak.hpp"
#include "acquisition/support/flags.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// One conformer of one ion, with its isotopes folded in.
struct Ion {
  /// Monoisotopic.
  double mz = 0;
  /// Without its sign. 1, with a flag, where no isotope was seen.
  int charge = 1;
  double arrival_ms = 0;
  double arrival_sd_ms = 0;
  double fwhm_ms = 0;
  /// Over all isotopes, with clipping repaired.
  double intensity = 0;
  double snr = 0;
  /// How Gaussian its arrival time distribution is, from 0 to 1.
  double shape_score = 0;
  /// Lightest first; they add up to `intensity`.
  std::vector<float> isotopes;
  Flags flags;
  /// Only of an unresolved ion, whose m/z is then the middle of its hump.
  double fwhm_mz = 0;

  bool operator==(const Ion&) const = default;
};

struct IonSettings {
  double min_snr = 2.5;
  int max_charge = 8;
  /// Summed over many frames, the chemical background would pass for such humps.
  bool unresolved_too = false;
};

/// Folds peaks, given with bins rising, into ions, ordered by m/z and then arrival time.
std::vector<Ion> fold_ions(const std::vector<Peak>& peaks, const Axes& axes, const PeakScale& scale,
                           const IonSettings& settings, Workers& workers);

}  // namespace driftd
