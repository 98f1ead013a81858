#include "acquisition/chemistry/usual_size.hpp"

#include <cmath>

#include "acquisition/support/densities.hpp"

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

}  // namespace driftd
