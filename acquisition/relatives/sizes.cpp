#include "acquisition/relatives/sizes.hpp"

#include <cmath>

#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

double log_size_ratio(const Row& row, const Row& other) {
  if (row.ccs.a2 && other.ccs.a2) return std::log(*row.ccs.a2 / *other.ccs.a2);
  return std::log(row.ion.slowness() * row.ion.charge / (other.ion.slowness() * other.ion.charge));
}

double coelution_odds(const Row& a, const Row& b) {
  if (!a.elution || !b.elution) return !a.elution && !b.elution ? 1 : 0;
  const double width_s = std::max({a.elution->fwhm_s, b.elution->fwhm_s, 1e-3});
  return 2 * normal_density((a.elution->retention_s - b.elution->retention_s) / width_s, 0.2);
}

}  // namespace driftd
