#pragma once

#include <cstdint>
#include <vector>

namespace driftd {

/// One peak of a stepped-field fit.
struct FitPoint {
  /// The number of its step in the run.
  std::uint32_t step = 0;
  double arrival_ms = 0;
  double residual_ms = 0;
  /// From 1 down to 0 for an outlier.
  double weight = 1;
  double intensity = 0;
  double counting_sd_ms = 0;

  bool operator==(const FitPoint&) const = default;
};

struct SteppedFit {
  double k0_cm2_per_vs = 0;
  /// Of K0, and so of the CCS, as a part of it.
  double relative_sd = 0;
  double t0_ms = 0;
  double r_squared = 0;
  double probability = 0;
  /// The temperature at which K0 holds.
  double temperature_k = 0;
  /// With the tube length as stated, before any effective length.
  double unscaled_ccs_a2 = 0;
  std::vector<FitPoint> points;
  /// The strongest peaks of about its m/z that belong to no line.
  std::vector<FitPoint> rejected;

  bool operator==(const SteppedFit&) const = default;
};

}  // namespace driftd
