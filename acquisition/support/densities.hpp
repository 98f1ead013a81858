#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "acquisition/support/statistics.hpp"

namespace driftd {

/// At `off` from the mean.
inline double normal_density(double off, double sd) {
  return std::exp(-0.5 * square(off / sd)) * std::numbers::inv_sqrtpi / (std::numbers::sqrt2 * sd);
}

/// The same for real errors, of which one in ten is three times as large.
inline double error_density(double off, double sd) {
  return 0.9 * normal_density(off, sd) + 0.1 * normal_density(off, 3 * sd);
}

/// Student's t with four degrees of freedom, for errors that are sometimes far larger than usual.
inline double heavy_density(double off, double variance) {
  const double spread = 1 + off * off / (4 * variance);
  return 0.375 / (spread * spread * std::sqrt(spread * variance));
}

/// exp(-u² / 2), to within 0.003 and several times faster. It is 0 beyond 11.
inline double bell(double u) {
  double level = std::max(0.0, 1 - u * u * (1 / 128.5));
  for (int round = 0; round < 6; ++round) level *= level;
  return level;
}

}  // namespace driftd
