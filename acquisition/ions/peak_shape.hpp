#pragma once

#include <array>
#include <span>
#include <vector>

#include "acquisition/ions/conformers.hpp"
#include "acquisition/peaks/peak.hpp"

namespace driftd {

/// What one conformer looks like at one arrival time and charge.
struct PeakShape {
  double sigma = 0;
  /// How far the width of a single conformer strays from that, on a log scale.
  double log_sd = 0;
  /// The third and fourth coefficients of a Gauss-Hermite series:
  /// how it leans, and how much sharper than a Gaussian it is.
  double skew = 0;
  double excess = 0;
  /// How far its levels stray from the series, as a part of its height.
  double misfit = 0;

  /// At `u` sigmas from its centre, where it is about 1.
  [[nodiscard]] double level(double u) const;
};

/// A peak that no valley divides.
struct LonePeak {
  double row = 0;
  int charge = 1;
  double snr = 0;
  double sigma = 0;
  double skew = 0;
  double excess = 0;
};

LonePeak describe_lone(const Distribution& distribution, int first_row, const Component& fit,
                       int charge, double snr);

/// The instrument's peak shape against arrival time, as a scene's own lone peaks show it. Many of
/// those hide conformers, so it follows the narrow ones. With few, it says that it knows little.
class PeakShapes {
 public:
  PeakShapes(std::vector<LonePeak> peaks, const PeakScale& scale);

  /// A lone peak at exactly this row is the one asked about, and has no say in its own case.
  [[nodiscard]] PeakShape at(double row, int charge) const;

 private:
  /// The variance of a peak is a sum of these: from the gate, from diffusion, and from what grows
  /// with the drift time at any charge.
  using Terms = std::array<double, 3>;
  [[nodiscard]] Terms terms_at(double row, int charge) const;
  [[nodiscard]] double excess_width(const LonePeak& peak) const;
  void fit_widths();
  void fit_series();
  [[nodiscard]] double crowding_at(double row, double sigma) const;

  /// By row.
  std::vector<LonePeak> peaks_;
  double reference_row_;
  Terms log_sizes_{};
  std::array<Terms, 3> covariance_{};
  double skew_ = 0;
  double excess_ = 0;
};

}  // namespace driftd
