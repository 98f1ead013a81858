#include "acquisition/ions/charge_bands.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

double ChargeBands::Prior::of(int charge) const {
  // With nothing nearby, higher charges are rarer, and the more so at a low m/z.
  const double usual = charge == 1 ? 0.75 : 0.6 * std::min(1.0, mz / 400) / square(charge);
  const double share = charge < bands ? 1 : static_cast<double>(bands) / square(charge);
  // Light ions lie near whole masses, whatever their elements.
  const double mass = mz * charge;
  const double defect = std::remainder(mass / 1.0002, 1.0) / (0.1 + 0.0004 * mass);
  const double chemistry = 0.25 + 0.75 * bell(defect);
  return chemistry * (share * near[static_cast<std::size_t>(std::min(charge, bands) - 1)] + usual) /
         (total + 1);
}

ChargeBands::Member ChargeBands::member_at(double mz, double arrival, int charge) {
  const double log_mz = std::log(std::max(mz, 1.0));
  return {static_cast<float>(log_mz / model::band_mz),
          static_cast<float>((std::log(arrival) - 0.42 * log_mz) / model::band_arrival),
          std::min(charge, bands) - 1};
}

void ChargeBands::add(double mz, double arrival, int charge) {
  const Member member = member_at(mz, arrival, charge);
  members_.insert(std::ranges::upper_bound(members_, member.size, {}, &Member::size), member);
}

ChargeBands::Prior ChargeBands::at(double mz, double arrival) const {
  const Member here = member_at(mz, arrival, 1);
  Prior prior{.mz = mz};
  for (auto other = std::ranges::lower_bound(members_, here.size - 1, {}, &Member::size);
       other != members_.end() && other->size < here.size + 1; ++other) {
    const double weight = square(
        std::max(0.0F, 1 - square(other->size - here.size) - square(other->mass - here.mass)));
    prior.near[static_cast<std::size_t>(other->band)] += weight;
    prior.total += weight;
  }
  return prior;
}

}  // namespace driftd
