#pragma once

#include <vector>

#include "acquisition/measurement/peak_shape.hpp"
#include "acquisition/measurement/profile.hpp"

namespace driftd {

/// What one conformer of an ion should look like.
struct ExpectedPeak {
  const PeakShape* shape = nullptr;
  /// In scans, in the middle of the profile, and how the log of that grows with the scan's.
  double width = 0;
  double width_exponent = 0;
  /// Of the log of the width.
  double width_sd = 0;
  /// How far real peaks miss the shape, as a part of their height.
  double shape_error = 0;
  /// In widths: two peaks that are closer are one.
  double least_separation = 0;
};

/// One peak of an arrival time distribution.
struct Conformer {
  double scan = 0;
  /// Of the profile's isotopes.
  double ions = 0;
  double scan_sd = 0;
  double snr = 0;
  /// In scans.
  double width = 0;
};

struct ConformerFit {
  /// In the order in which they were given.
  std::vector<Conformer> peaks;
  /// The log of the peaks' width over the expected one, and its standard deviation.
  double log_width = 0;
  double log_width_sd = 0;
  /// The peaks are significantly wider than single conformers, and were fitted with any width.
  bool broad = false;
  double baseline = 0;
  double chi_square = 0;
};

inline constexpr std::size_t most_conformers = 4;

/// Fits a peak at each of `scans`, on a flat baseline. Each may move by about `stray` widths.
ConformerFit fit_conformers(const ArrivalProfile& profile, const ExpectedPeak& expected,
                            std::span<const double> scans, double stray);

/// Decides how many peaks there are: it drops those of `scans` that the others can stand for, and
/// adds those that the fit is much better with. They come with scans rising.
ConformerFit resolve_conformers(const ArrivalProfile& profile, const ExpectedPeak& expected,
                                std::span<const double> scans);

/// The root mean square of a fit's residuals beyond counting noise, as a part of the height.
double misfit_of(const ArrivalProfile& profile, const ExpectedPeak& expected,
                 const ConformerFit& fit);

/// PIXiE's score of how Gaussian a peak is, from 0 to 1: the p-value of Jarque and Bera's test.
double shape_score(const ArrivalProfile& profile, const Conformer& peak);

}  // namespace driftd
