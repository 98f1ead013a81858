#pragma once

#include <utility>
#include <vector>

#include "acquisition/measurement/peak_model.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// One conformer of a sought ion, as one signal shows it.
struct Measurement {
  /// Of all the isotopes, less their sought m/z.
  double mz_error = 0;
  double scan = 0;
  double scan_sd = 0;
  /// In scans.
  double width = 0;
  double snr = 0;
  double shape_score = 0;
  /// The log of its width over that of one conformer.
  double widening = 0;
  /// The levels before and after it, over its own height, with the lower first.
  std::pair<double, double> pedestal;
  /// For each of the sought isotopes, with saturation repaired.
  std::vector<float> counts;
  /// Those of saturation, `overlapped` and `broad`.
  Flags flags;
  /// The part of `scan_sd` that is due to counting.
  double counting_sd = 0;
};

/// What a fit to a profile says of each conformer. The profile's windows lay `moved_mz` above the
/// sought m/z.
std::vector<Measurement> measurements_of(const ArrivalProfile& profile, const ConformerFit& fit,
                                         double counts_per_ion, double moved_mz = 0);

/// Measures the ion's conformers at `ion.scans`, from which each may stray by about so many widths.
/// It reads only the ion's own small windows, so its time does not depend on the rest.
std::vector<Measurement> measure_ion(const Signal& signal, const PeakModel& peaks,
                                     const SoughtIon& ion, double stray);

/// The same, but it decides how many conformers there are, with `ion.scans` as a start. They come
/// with scans rising.
std::vector<Measurement> resolve_ion(const Signal& signal, const PeakModel& peaks,
                                     const SoughtIon& ion);

}  // namespace driftd
