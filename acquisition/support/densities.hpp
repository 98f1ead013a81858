#pragma once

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

}  // namespace driftd
