#include "acquisition/calibration/mass/mass_correction.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/mass/lock_spray.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t sightings_kept = 16;
// How far an axis wanders from one run to the next.
constexpr double between_runs_ppm = 3;
// A neighbour too close to be seen can move any ion by this much.
constexpr double narrowest_ppm = 12;

std::vector<Ion> bare_ions(const Results& results) {
  std::vector<Ion> ions;
  ions.reserve(results.rows.size());
  for (const Row& row : results.rows) {
    const Ion& ion = row.ion;
    ions.push_back({.mz = ion.mz,
                    .charge = ion.charge,
                    .intensity = ion.intensity,
                    .snr = ion.snr,
                    .flags = ion.flags});
  }
  return ions;
}

std::vector<MassReference> target_references(std::span<const Ion> ions,
                                             std::span<const TargetIon> targets,
                                             double within_ppm) {
  std::vector<MassReference> references;
  std::vector<const Ion*> used;
  for (const TargetIon& target : targets) {
    const Ion* ion = strongest_near(ions, target.mz, target.charge);
    if (ion == nullptr || std::ranges::count(used, ion) > 0) continue;
    const MassReference reference = reference_from(*ion, target.mz);
    if (std::abs(reference.error_ppm) > within_ppm) continue;
    references.push_back(reference);
    used.push_back(ion);
  }
  return references;
}

std::optional<MassAccuracy> from_trend(std::optional<MassTrend> trend, const char* source) {
  if (!trend) return std::nullopt;
  if (!trend->significant) return MassAccuracy{.sd_ppm = trend->correction.sd_ppm};
  trend->correction.source = source;
  return std::move(trend->correction);
}

/// Whether most of the run's clear targets lie well nearer to their m/z without the correction.
bool targets_contradict(const MassAccuracy& correction, std::span<const Ion> ions,
                        std::span<const TargetIon> targets) {
  std::vector<double> gains_ppm;
  for (const MassReference& one : target_references(ions, targets, INFINITY)) {
    const double after_ppm =
        (correction.corrected(one.mz * (1 + one.error_ppm / 1e6)) / one.mz - 1) * 1e6;
    if (one.sd_ppm < 10) gains_ppm.push_back(std::abs(one.error_ppm) - std::abs(after_ppm));
  }
  return median(std::move(gains_ppm)) < -2 * between_runs_ppm;
}

std::optional<MassAccuracy> from_calibrant_run(Results& results, std::span<const Ion> ions,
                                               const MassSources& sources) {
  auto accuracy = from_trend(trend_of(references_of(*sources.calibration)), "calibrant run");
  if (!accuracy) return std::nullopt;
  if (targets_contradict(*accuracy, ions, sources.targets)) {
    results.warn(concat("the m/z error of '", sources.calibration->source,
                        "' is not that of this run's targets, so m/z are not corrected by it"));
    return std::nullopt;
  }
  // The calibrant run's scatter says nothing about this run's, so it is not passed on.
  accuracy->sd_ppm.reset();
  return accuracy->source.empty() ? std::nullopt : accuracy;
}

std::optional<MassAccuracy> best_correction(Results& results, const MassSources& sources) {
  const RunInfo& info = sources.info;
  const bool calibrates = results.sample.role == Role::calibrant ||
                          (!info.calibrants.empty() && sources.calibration == nullptr);
  const bool locked =
      !info.lock_masses.empty() || (sources.locks != nullptr && sources.locks->seen());
  if (!locked && !calibrates && sources.calibration == nullptr) return {};
  const std::vector<Ion> ions = bare_ions(results);
  LockMasses own(info.lock_masses);
  own.sight(ions);
  if (auto locks = (sources.locks != nullptr ? *sources.locks : own).references(results);
      !locks.empty()) {
    MassAccuracy correction = through_each(std::move(locks));
    correction.source = "lock masses";
    return correction;
  }
  if (calibrates) {
    const auto calibrants = info.calibrants.empty() ? tune_mix() : info.calibrants;
    return from_trend(
        trend_of(references_among(ions, calibrants, results.setting.polarity, results.highest_mz)),
        "calibrants");
  }
  if (sources.calibration == nullptr) return std::nullopt;
  return from_calibrant_run(results, ions, sources);
}

/// The error and the scatter that half of the references share, if that is ten times likelier than
/// that all lie anywhere in the window.
std::optional<MassWindow> window_shared_by(std::span<const MassReference> errors,
                                           double widest_ppm) {
  std::optional<MassWindow> best;
  double most = std::log(10);
  for (const double sd_ppm : {1.5, 3.0, 6.0, 10.0}) {
    for (const MassReference& centre : errors) {
      // A narrow scatter could have lain in more places.
      double log_odds = -std::log(std::max(1.0, widest_ppm / sd_ppm));
      for (const MassReference& one : errors)
        log_odds += std::log(0.5 + widest_ppm * normal_density(one.error_ppm - centre.error_ppm,
                                                               in_quadrature(sd_ppm, one.sd_ppm)));
      if (log_odds <= most) continue;
      most = log_odds;
      best = {widest_ppm, sd_ppm, {.at_mz = {centre.mz}, .error_ppm = {centre.error_ppm}}};
    }
  }
  return best;
}

/// The scatter of m/z about the truth, if calibrants or lock masses vouch for the axis.
std::optional<double> vouched_sd_ppm(const Results& results) {
  const MassAccuracy own = results.mass.value_or(MassAccuracy{});
  if (!own.source.empty()) return own.sd_ppm.value_or(between_runs_ppm);
  if (results.calibrations.empty() || results.flags.has(Flag::foreign_calibration)) return {};
  const auto trend = trend_of(references_of(heaviest(results.calibrations)));
  if (!trend || trend->significant || !trend->correction.sd_ppm) return std::nullopt;
  return in_quadrature(*trend->correction.sd_ppm, between_runs_ppm);
}

}  // namespace

LockMasses::LockMasses(const std::vector<double>& mzs) {
  for (const double mz : mzs) errors_ppm_.emplace_back(mz, std::deque<double>{});
}

void LockMasses::sight(std::span<const Ion> ions) {
  for (auto& [mz, errors] : errors_ppm_) {
    const Ion* ion = strongest_near(ions, mz, 0);
    if (ion == nullptr || ion->flags.has(Flag::all_isotopes_saturated)) continue;
    errors.push_back(reference_from(*ion, mz).error_ppm);
    if (errors.size() > sightings_kept) errors.pop_front();
  }
}

void LockMasses::sight(const Frame& spray) {
  if (const auto usual = errors_ppm_.empty() ? usual_lock_mass(spray) : std::nullopt)
    errors_ppm_.emplace_back(*usual, std::deque<double>{});
  for (auto& [mz, errors] : errors_ppm_) {
    if (const auto centroid = centroid_near(spray, mz))
      errors.push_back((*centroid / mz - 1) * 1e6);
    if (errors.size() > sightings_kept) errors.pop_front();
  }
}

bool LockMasses::seen() const {
  return std::ranges::any_of(errors_ppm_, [](const auto& lock) { return !lock.second.empty(); });
}

std::vector<MassReference> LockMasses::references(Results& results) const {
  std::vector<MassReference> references;
  for (const auto& [mz, errors] : errors_ppm_) {
    if (errors.empty()) {
      results.warn(concat("the lock mass ", decimals(mz, 4),
                          " is not used: no clear, unsaturated ion lies within 100 ppm of it"));
    } else {
      references.push_back({mz, median(std::vector(errors.begin(), errors.end()))});
    }
  }
  return references;
}

void correct_masses(Results& results, const MassSources& sources) {
  if (results.rows.empty()) return;
  results.mass = best_correction(results, sources);
  if (!results.mass || results.mass->source.empty()) return;
  const MassAccuracy& correction = *results.mass;
  for (Row& row : results.rows) {
    row.raw_mz = std::exchange(row.ion.mz, correction.corrected(row.ion.mz));
    for (FragmentSpectrum& spectrum : row.spectra) {
      for (double& mz : spectrum.mz) mz = correction.corrected(mz);
    }
  }
}

double MassWindow::ppm_for(const Ion& ion, double target_mz) const {
  if (!sd_ppm) return widest_ppm;
  return std::max(narrowest_ppm, 4 * std::hypot(*sd_ppm, noise_ppm(ion), rounding_ppm(target_mz)));
}

MassWindow mass_window(Results& results, std::span<const TargetIon> targets, double widest_ppm) {
  MassWindow window{widest_ppm};
  if (targets.empty()) return window;
  if (results.mass) window.sd_ppm = results.mass->sd_ppm;
  if (window.sd_ppm) return window;
  const auto trend = trend_of(target_references(bare_ions(results), targets, widest_ppm));
  if (!trend || !trend->correction.sd_ppm) return window;
  window.sd_ppm = trend->correction.sd_ppm;
  window.centre = trend->correction;
  if (!results.mass) results.mass.emplace();
  results.mass->sd_ppm = window.sd_ppm;
  return window;
}

MassWindow library_window(Results& results, std::span<const MassReference> targets,
                          std::span<const MassReference> matches, double widest_ppm) {
  const auto of_matches = window_shared_by(matches, widest_ppm);
  MassWindow window = window_shared_by(targets, widest_ppm)
                          .value_or(MassWindow{widest_ppm, vouched_sd_ppm(results)});
  if (!of_matches) return window;
  if (!window.sd_ppm) return *of_matches;
  const double apart_ppm = of_matches->centre.error_ppm[0] -
                           (window.centre.error_ppm.empty() ? 0 : window.centre.error_ppm[0]);
  if (std::abs(apart_ppm) > std::max(narrowest_ppm, 4 * *window.sd_ppm)) {
    results.warn(concat("several library entries would match but for ", decimals(apart_ppm, 0),
                        " ppm, which this run's accuracy does not allow; if its m/z have moved, "
                        "give --lock-mass or --ppm"));
  }
  return window;
}

}  // namespace driftd
