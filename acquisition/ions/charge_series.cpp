#include "acquisition/ions/charge_series.hpp"

#include <algorithm>
#include <cmath>

namespace driftd {
namespace {

constexpr double least_ions = 100;
// Below this mass, a second charge is rare.
constexpr double lightest_series_da = 700;
constexpr double agreement_ppm = 15;
// How often the next charge shows, and the most that it may count for.
constexpr double next_shows = 0.3;
constexpr double most_odds = 50;

struct Molecule {
  double mass_da;
  int charge;
  double ions;
};

/// Those of the strong peaks that are clearly an ion's first, by mass.
std::vector<Molecule> molecules_of(const std::vector<Rivals>& rivals,
                                   const std::vector<Spot>& spots, double carrier_da) {
  std::vector<Molecule> molecules;
  std::vector<bool> claimed(spots.size());
  for (std::size_t i = 0; i < spots.size(); ++i) {
    const Hypothesis* best =
        claimed[i] || spots[i].ions < least_ions ? nullptr : rivals[i].clear_best();
    if (best == nullptr) continue;
    for (const Claim& claim : rivals[i].claims_of(*best)) {
      if (claim.owned > claim.hidden) claimed[claim.peak] = true;
    }
    const double mass_da = (best->mz - carrier_da) * best->charge;
    if (mass_da > lightest_series_da) molecules.push_back({mass_da, best->charge, spots[i].ions});
  }
  std::ranges::stable_sort(molecules, {}, &Molecule::mass_da);
  return molecules;
}

double odds_for(const Hypothesis& one, const Spot& spot, const std::vector<Molecule>& molecules,
                double carrier_da) {
  const double mass_da = (one.mz - carrier_da) * one.charge;
  const double reach_da = std::hypot(mass_da * agreement_ppm / 1e6, 2 * spot.mz_sd * one.charge);
  const auto from = [&](double da) {
    return std::ranges::lower_bound(molecules, da, {}, &Molecule::mass_da);
  };
  const auto first = from(mass_da - reach_da);
  const auto end = std::find_if(first, molecules.end(), [&](const Molecule& other) {
    return other.mass_da > mass_da + reach_da;
  });
  if (std::none_of(first, end, [&](const Molecule& other) {
        return std::abs(other.charge - one.charge) == 1 && other.ions > spot.ions;
      })) {
    return 1;
  }
  // Masses gather in about a fifth of each dalton.
  constexpr double around_da = 100;
  const double by_chance =
      static_cast<double>(from(mass_da + around_da) - from(mass_da - around_da)) * 5 * reach_da /
      around_da;
  return std::min(most_odds, 1 + next_shows / by_chance);
}

}  // namespace

void favour_charge_series(std::vector<Rivals>& rivals, const std::vector<Spot>& spots,
                          Polarity polarity) {
  // Where the polarity is not known, it is most often positive.
  const double carrier_da = polarity == Polarity::negative ? -proton_da : proton_da;
  const std::vector<Molecule> molecules = molecules_of(rivals, spots, carrier_da);
  for (std::size_t i = 0; i < spots.size() && !molecules.empty(); ++i) {
    for (Hypothesis& one : rivals[i].hypotheses) {
      if (one.mz * one.charge > lightest_series_da)
        one.prior *= odds_for(one, spots[i], molecules, carrier_da);
    }
  }
}

}  // namespace driftd
