#pragma once

#include <span>
#include <vector>

#include "acquisition/run/curve.hpp"

namespace driftd {

inline constexpr double most_tailing = 0.95;

/// A peak of unit height at one time, with the derivatives of its log.
struct Hybrid {
  double level = 0;
  double by_time = 0;
  double by_log_width = 0;
  double by_tailing = 0;
};

/// Lan and Jorgenson's hybrid of a Gaussian and an exponential, at a time `after` its top.
Hybrid hybrid_at(double after, double fwhm, double tailing);

/// Neighbouring chromatographic peaks of that shape. It gives their tops and their width, and
/// shares out the counts between them. An area is counted, and not taken from the shape.
struct ElutionFit {
  static constexpr std::size_t most_peaks = 4;

  /// The time and the height of each top.
  std::vector<CurvePoint> tops;
  double fwhm_s = 0;
  /// At half height, the back's width less the front's, as a part of both.
  double tailing = 0;
  /// The tallest peak may also have a slow tail, on which later ones stand: its level at the top,
  /// and its time constant.
  std::size_t tallest = 0;
  double tail_level = 0;
  double tail_s = 1;

  [[nodiscard]] double level_of(std::size_t peak, double time_s) const;
  /// The part of the level at that time that is this peak's. Where none reaches, the nearest has
  /// all.
  [[nodiscard]] double share_of(std::size_t peak, double time_s) const;
};

/// `levels` are ions above a baseline of `baseline` ions, with time rising. The tops of `start` may
/// stray by about so many widths, and the log of its width by `width_sd`.
ElutionFit fit_elution(std::span<const CurvePoint> levels, double baseline, ElutionFit start,
                       double stray = 1, double width_sd = 1);

/// The time of the top of one fitted peak. A long tail draws the fit's top out, and the highest
/// levels then give it.
double top_of(std::span<const CurvePoint> levels, const ElutionFit& alone);

}  // namespace driftd
