#pragma once

#include <vector>

namespace driftd {

/// A peak this many times as wide as usual may hide conformers.
inline constexpr double broad_width = 1.6;

/// A Gaussian in an arrival time distribution, in the units of its index.
struct Component {
  double centre = 0;
  double centre_sd = 0;
  double sigma = 0;
  /// Its part of the distribution's area. The parts add up to 1.
  double share = 1;
  /// It was fitted apart from another.
  bool overlapped = false;
};

/// An arrival time distribution. The variance of each level is that level times its
/// `variance_per_count`.
struct Distribution {
  std::vector<double> levels;
  std::vector<double> variance_per_count;
};

/// Takes the distribution for one conformer. `fwhm` is that of a typical peak.
Component fit_single(const Distribution& distribution, double fwhm);

/// Splits a distribution into conformers, earliest first; there is always at least one. Each needs
/// its own bulge, or else the peak must be broad and split into two of like size and the usual
/// width, so a tail is never taken for a conformer. Several are fitted with one width.
std::vector<Component> fit_conformers(const Distribution& distribution, double fwhm);

/// The Jarque-Bera test of normality on the distribution within three sigma of a component, as a
/// p-value for a sample of 100, which is the size that PIXiE uses.
double shape_score(const Distribution& distribution, const Component& component);

}  // namespace driftd
