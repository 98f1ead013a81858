#include "acquisition/ions/fitted_isotopes.hpp"

#include <cmath>
#include <numeric>

#include "acquisition/ions/patterns.hpp"

namespace driftd {
namespace {

/// From the offset `first` on, with so many standard deviations more carbon than usual.
std::vector<double> shares_from(const Pattern& pattern, int first, double carbon) {
  std::vector<double> shares;
  for (int i = first - pattern.first_offset; i < std::ssize(pattern.peaks); ++i) {
    const Pattern::Peak peak = i < 0 ? Pattern::Peak{} : pattern.peaks[static_cast<std::size_t>(i)];
    shares.push_back(peak.share * std::exp(carbon * pattern.carbon_sd * peak.heavy_carbons));
  }
  return shares;
}

}  // namespace

std::vector<float> fitted_isotopes(const Ion& ion) {
  constexpr double relative_noise = 0.03;
  constexpr double least_shown = 0.005;
  std::vector<double> measured(ion.lighter_isotopes.rbegin(), ion.lighter_isotopes.rend());
  measured.insert(measured.end(), ion.isotopes.begin(), ion.isotopes.end());
  const double total = std::accumulate(measured.begin(), measured.end(), 0.0);
  if (!(total > 0) || !(ion.mz > 0) || ion.charge <= 0 || ion.flags.has(Flag::unresolved))
    return {};
  const double noise = total * std::hypot(relative_noise, 1 / std::max(1.0, ion.snr));

  std::vector<double> best;
  double least_cost = INFINITY;
  const std::span<const Pattern> common = families_at(ion.mz * ion.charge);
  std::vector<Pattern> families(common.begin(), common.end());
  std::ranges::copy(rare_families_at(ion.mz * ion.charge), std::back_inserter(families));
  for (const Pattern& pattern : families) {
    for (int halves = -5; halves <= 5; ++halves) {
      const double carbon = halves / 2.0;
      auto counts = shares_from(pattern, -static_cast<int>(ion.lighter_isotopes.size()), carbon);
      counts.resize(std::max(counts.size(), measured.size()));
      const double seen =
          std::accumulate(counts.begin(), counts.begin() + std::ssize(measured), 0.0);
      if (!(seen > 0)) continue;
      double cost = carbon * carbon / 2 - std::log(pattern.prior);
      for (std::size_t i = 0; i < counts.size(); ++i) {
        counts[i] *= total / seen;
        cost += std::pow((counts[i] - (i < measured.size() ? measured[i] : 0)) / noise, 2) / 2;
      }
      if (cost >= least_cost) continue;
      least_cost = cost;
      best = std::move(counts);
    }
  }
  while (best.size() > measured.size() && best.back() < least_shown * total) best.pop_back();
  return {best.begin(), best.end()};
}

}  // namespace driftd
