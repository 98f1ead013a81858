#include "acquisition/calibration/mass/mass_correction.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/mass/lock_spray.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t sightings_kept = 16;
// How far an axis wanders from one run to the next.
constexpr double between_runs_ppm = 3;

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
  // A neighbour too close to be seen can move any ion by this much.
  constexpr double narrowest_ppm = 12;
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

}  // namespace driftd
