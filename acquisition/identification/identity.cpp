#include "acquisition/identification/identity.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "acquisition/identification/trend.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double ruled_out_sigmas = 3;
// However loose the calibration, a CCS this far off does not earn a name.
constexpr double worst_named_percent = 3;
constexpr std::size_t most_classes = 10;

double sigmas_off(const Candidate& candidate, const Ccs& ccs) {
  if (!ccs.a2) return 0;
  return (*ccs.a2 - candidate.library_ccs_a2) /
         std::sqrt(square(ccs.sd_a2) + square(candidate.library_ccs_sd_a2) +
                   square(between_laboratories * candidate.library_ccs_a2));
}

std::vector<ClassMatch> classes_of(double mz, double ccs_per_charge,
                                   std::span<const Trend> trends) {
  std::vector<ClassMatch> classes;
  for (const Trend& trend : trends) {
    if (mz < trend.lowest_mz || mz > trend.highest_mz) continue;
    const TrendBand band = band_at(trend, mz);
    if (std::abs(ccs_per_charge - band.centre) > band.prediction) continue;
    classes.push_back({trend.name, trend.subclass, 100 * (ccs_per_charge / band.centre - 1)});
  }
  std::ranges::stable_sort(classes, {},
                           [](const ClassMatch& one) { return std::abs(one.distance_percent); });
  classes.resize(std::min(classes.size(), most_classes));
  return classes;
}

}  // namespace

void weigh_identity(Identity& identity, const Ion& ion, const Ccs& ccs,
                    std::span<const Trend> trends, const std::optional<Elution>& elution) {
  auto& candidates = identity.candidates;
  // Background has no time, and so is no compound that states one.
  const auto time_chi_square = [&](const Candidate& one) -> double {
    if (!one.retention) return 0;
    return elution ? one.retention->chi_square(elution->retention_s - one.retention->time_s)
                   : INFINITY;
  };
  for (Candidate& candidate : candidates) {
    candidate.ccs_error_percent.reset();
    if (ccs.a2) candidate.ccs_error_percent = 100 * (*ccs.a2 / candidate.library_ccs_a2 - 1);
    candidate.ruled_out = std::abs(sigmas_off(candidate, ccs)) > ruled_out_sigmas ||
                          time_chi_square(candidate) > square(ruled_out_sigmas);
  }
  std::ranges::sort(candidates, {}, [&](const Candidate& one) {
    return std::tuple(one.ruled_out,
                      (square(sigmas_off(one, ccs)) + time_chi_square(one)) / 2 - one.mass_score,
                      std::string_view(one.name), std::string_view(one.library));
  });
  const bool named = ccs.a2 && !candidates.empty() && !candidates[0].ruled_out &&
                     std::abs(candidates[0].ccs_error_percent.value_or(0)) <= worst_named_percent;
  identity.match = named ? candidates[0].name : "";
  identity.classes.clear();
  if (ccs.a2 && !named) identity.classes = classes_of(ion.mz, *ccs.a2 / ion.charge, trends);
}

}  // namespace driftd
