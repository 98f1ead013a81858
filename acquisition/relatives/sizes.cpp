#include "acquisition/relatives/sizes.hpp"

#include <cmath>

#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

// This and the densities below follow the entries of the Unified CCS Compendium.
double log_oversize(double ccs_a2, double mz, int charge) {
  const double by_charge = charge > 1 ? 0.46 * std::log(charge) - 0.12 : 0;
  return std::log(ccs_a2 / (14.17 * std::pow(mz * charge, 0.4386))) - by_charge;
}

double size_density(double oversize, double mz, int charge) {
  if (charge > 1) return normal_density(oversize, 0.07 + 0.06 * std::log(charge));
  // Halogens and metals make an ion dense, and hydrogen's excess over a whole mass tells of an ion
  // that has few of them. Nothing makes one much looser than a lipid.
  const double excess = (mz - std::floor(mz)) / mz;
  const bool organic = excess > 2e-4 && excess < 1e-3;
  const double dense_share = organic ? 0.01 : 0.2;
  return (1 - dense_share) *
             normal_density(oversize - (organic ? 0.02 : -0.02), organic ? 0.078 : 0.09) +
         dense_share * normal_density(oversize + 0.27, 0.14);
}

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
