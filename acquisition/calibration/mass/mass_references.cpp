#include "acquisition/calibration/mass/mass_references.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double reference_reach_ppm = 100;
constexpr double least_reference_snr = 8;
// A time-of-flight axis is no truer than this, so a smaller error is not worth a correction.
constexpr double good_axis_ppm = 3;

struct ErrorLine {
  double at_zero_ppm = 0;
  double slope = 0;
  double scatter_ppm = 0;

  [[nodiscard]] double at(double mz) const { return at_zero_ppm + slope * mz; }
};

ErrorLine line_of_slope(const std::vector<MassReference>& references, double slope) {
  std::vector<double> levels;
  levels.reserve(references.size());
  for (const MassReference& one : references) levels.push_back(one.error_ppm - slope * one.mz);
  const double level = median(levels);
  for (double& one : levels) one = std::abs(one - level);
  // Corrects for a small sample, whose scatter about its own median is too low.
  const auto count = static_cast<double>(levels.size());
  return {level, slope, sigma_per_mad * median(std::move(levels)) * count / (count - 1.5)};
}

double median_slope(const std::vector<MassReference>& references) {
  std::vector<double> slopes;
  const std::size_t half = references.size() / 2;
  for (std::size_t i = 0; i + half < references.size(); ++i) {
    const MassReference& high = references[i + half];
    if (high.mz > 1.01 * references[i].mz)
      slopes.push_back((high.error_ppm - references[i].error_ppm) / (high.mz - references[i].mz));
  }
  return median(std::move(slopes));
}

}  // namespace

double rounding_ppm(double mz) {
  double step = 1;
  while (step > 2e-6 && std::abs(std::remainder(mz, step)) > 1e-9) step /= 10;
  return 1e6 * step / std::sqrt(12.0) / mz;
}

double noise_ppm(const Ion& ion) {
  const bool blurred =
      ion.flags.has(Flag::all_isotopes_saturated) || ion.flags.has(Flag::unresolved);
  return std::hypot(blurred ? 15 : 0, 40 / std::max(1.0, ion.snr));
}

MassReference reference_from(const Ion& ion, double true_mz) {
  return {true_mz, (ion.mz / true_mz - 1) * 1e6, std::hypot(noise_ppm(ion), rounding_ppm(true_mz))};
}

const Ion* strongest_near(std::span<const Ion> ions, double mz, int charge) {
  const double reach = mz * reference_reach_ppm / 1e6;
  const Ion* best = nullptr;
  for (auto ion = std::ranges::lower_bound(ions, mz - reach, {}, &Ion::mz);
       ion != ions.end() && ion->mz < mz + reach; ++ion) {
    const bool fits = charge == 0 || ion->charge == charge || ion->flags.has(Flag::charge_assumed);
    if (!fits || ion->charge_unknown() || ion->snr < least_reference_snr) continue;
    if (best == nullptr || ion->intensity > best->intensity) best = &*ion;
  }
  return best;
}

std::vector<MassReference> references_among(std::span<const Ion> ions,
                                            std::span<const Calibrant> calibrants,
                                            Polarity polarity, double highest_mz) {
  std::vector<MassReference> best;
  for (const Polarity sign : {Polarity::positive, Polarity::negative}) {
    if (!compatible(sign, polarity)) continue;
    std::vector<MassReference> found;
    std::size_t sought = 0;
    for (const Calibrant& calibrant : calibrants) {
      if (!compatible(calibrant.polarity, sign) || calibrant.mz >= highest_mz) continue;
      ++sought;
      if (const Ion* ion = strongest_near(ions, calibrant.mz, calibrant.charge))
        found.push_back(reference_from(*ion, calibrant.mz));
    }
    if (2 * found.size() >= sought && found.size() > best.size()) best = std::move(found);
  }
  return best;
}

std::vector<MassReference> references_of(const Calibration& calibration) {
  std::vector<MassReference> references;
  for (const CalibrationPoint& point : calibration.points) {
    if (point.used)
      references.push_back(
          {point.calibrant.mz, point.mass_error_ppm, rounding_ppm(point.calibrant.mz)});
  }
  return references;
}

std::optional<MassTrend> trend_of(std::vector<MassReference> references) {
  constexpr double vaguest_ppm = 12;
  constexpr double widest_scatter_ppm = 15;
  std::erase_if(references, [](const MassReference& one) { return one.sd_ppm > vaguest_ppm; });
  if (references.size() < 3) return std::nullopt;
  std::ranges::sort(references, {}, &MassReference::mz);
  const double lowest = references.front().mz;
  const double highest = references.back().mz;
  ErrorLine line = line_of_slope(references, 0);
  if (references.size() >= 4) {
    const ErrorLine tilted = line_of_slope(references, median_slope(references));
    const double rise_ppm = std::abs(tilted.slope) * (highest - lowest);
    if (rise_ppm > std::max(2 * good_axis_ppm, 5 * tilted.scatter_ppm)) line = tilted;
  }
  if (line.scatter_ppm > widest_scatter_ppm) return std::nullopt;
  MassTrend trend{{.at_mz = {lowest}, .error_ppm = {line.at(lowest)}}};
  if (line.slope != 0) {
    trend.correction.at_mz.push_back(highest);
    trend.correction.error_ppm.push_back(line.at(highest));
  }
  if (references.size() >= 4) trend.correction.sd_ppm = std::max(1.0, line.scatter_ppm);
  const double doubt_ppm = 3 * line.scatter_ppm / std::sqrt(static_cast<double>(references.size()));
  trend.significant = std::max(std::abs(line.at(lowest)), std::abs(line.at(highest))) >
                      std::max(good_axis_ppm, doubt_ppm);
  return trend;
}

MassAccuracy through_each(std::vector<MassReference> references) {
  std::ranges::sort(references, {}, &MassReference::mz);
  MassAccuracy correction;
  for (const MassReference& one : references) {
    // References this close in m/z are not interpolated between: the correction could reorder ions.
    if (!correction.at_mz.empty() && one.mz < 1.001 * correction.at_mz.back()) continue;
    correction.at_mz.push_back(one.mz * (1 + one.error_ppm / 1e6));
    correction.error_ppm.push_back(one.error_ppm);
  }
  return correction;
}

}  // namespace driftd
