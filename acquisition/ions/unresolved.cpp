#include "acquisition/ions/unresolved.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/frame/detector.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// In widths of a resolved peak, at half of the hump's height.
constexpr double narrowest_hump = 3;
constexpr int widest_hump = 16;
constexpr double fewest_ions = 30;

struct Moments {
  double sum = 0;
  double mean = 0;
  double sd = 0;
};

Moments moments_of(std::span<const double> levels, double first) {
  Moments moments{std::reduce(levels.begin(), levels.end())};
  for (std::size_t i = 0; i < levels.size(); ++i)
    moments.mean += levels[i] * static_cast<double>(i) / moments.sum;
  double variance = 1.0 / 12;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    variance += levels[i] * square(static_cast<double>(i) - moments.mean) / moments.sum;
  }
  return {moments.sum, moments.mean + first, std::sqrt(variance)};
}

std::optional<Ion> hump_at(const Summit& summit, const Sums& sums, const Axes& axes,
                           const PeakScale& scale) {
  const double peak_bins =
      scale.fwhm_columns_at(1.0 * summit.bin / scale.bin_step) * scale.bin_step;
  const std::uint32_t reach_bins = rounded_count(widest_hump * peak_bins);
  const std::uint32_t reach_scans = rounded_count(
      1.5 * scale.fwhm_rows_at(1.0 * summit.scan / scale.scan_step) * scale.scan_step);
  if (summit.bin < reach_bins) return std::nullopt;
  const std::uint32_t first_bin = summit.bin - reach_bins;
  const std::uint32_t first_scan = summit.scan - std::min(summit.scan, reach_scans);
  const std::uint32_t end_scan = std::min(sums.scans(), summit.scan + reach_scans + 1);
  std::vector<double> by_bin(2 * reach_bins + 1);
  for (std::uint32_t scan = first_scan; scan < end_scan; ++scan) {
    for (auto i = sums.find(scan, first_bin);
         i < sums.starts[scan + 1] && sums.bins[i] <= summit.bin + reach_bins; ++i) {
      by_bin[sums.bins[i] - first_bin] += sums.values[i];
    }
  }
  // Between resolved isotopes the level falls to nearly nothing.
  const auto level = [&](std::size_t i) { return by_bin[i - 1] + by_bin[i] + by_bin[i + 1]; };
  std::size_t first = reach_bins;
  std::size_t last = reach_bins;
  double top = level(reach_bins);
  while (first > 1 && level(first - 1) > top / 4) top = std::max(top, level(--first));
  while (last + 2 < by_bin.size() && level(last + 1) > top / 4) top = std::max(top, level(++last));
  const Moments mass = moments_of(std::span(by_bin).subspan(first, last - first + 1),
                                  first_bin + static_cast<double>(first));
  if (3 * mass.sum / top < narrowest_hump * peak_bins ||
      mass.sum < fewest_ions * scale.variance_per_count)
    return std::nullopt;

  std::vector<double> by_scan;
  const auto radius = static_cast<std::uint32_t>((last - first) / 2);
  for (std::uint32_t scan = first_scan; scan < end_scan; ++scan) {
    by_scan.push_back(
        sums.sum_near(scan, first_bin + static_cast<std::uint32_t>(first) + radius, radius));
  }
  const Moments drift = moments_of(by_scan, first_scan);
  Ion ion{.mz = axes.mz_at(mass.mean),
          .arrival_ms = drift.mean * axes.scan_period_ms,
          .fwhm_ms = fwhm_per_sigma * drift.sd * axes.scan_period_ms,
          .intensity = mass.sum,
          .snr = std::sqrt(mass.sum / scale.variance_per_count),
          .isotopes = {static_cast<float>(mass.sum)}};
  ion.arrival_sd_ms = drift.sd * axes.scan_period_ms / ion.snr;
  ion.fwhm_mz = axes.mz_at(mass.mean + fwhm_per_sigma * mass.sd) - ion.mz;
  ion.flags.set(Flag::unresolved);
  ion.flags.set(Flag::charge_assumed);
  return ion;
}

}  // namespace

void add_unresolved(std::vector<Ion>& ions, const Sums& sums, const Axes& axes,
                    const PeakScale& scale) {
  std::vector<Ion> humps;
  const auto on_a_hump = [&](double mz, double arrival_ms) {
    return std::ranges::any_of(humps, [&](const Ion& hump) {
      return std::abs(mz - hump.mz) < hump.fwhm_mz &&
             std::abs(arrival_ms - hump.arrival_ms) < hump.fwhm_ms;
    });
  };
  for (const Summit& summit : summits(sums, 2 * scale.variance_per_count)) {
    if (on_a_hump(axes.mz_at(summit.bin), summit.scan * axes.scan_period_ms)) continue;
    auto hump = hump_at(summit, sums, axes, scale);
    if (hump && !on_a_hump(hump->mz, hump->arrival_ms)) humps.push_back(std::move(*hump));
  }
  if (humps.empty()) return;
  std::erase_if(ions, [&](const Ion& ion) { return on_a_hump(ion.mz, ion.arrival_ms); });
  std::ranges::move(humps, std::back_inserter(ions));
  std::ranges::stable_sort(ions, {}, &Ion::mz);
}

}  // namespace driftd
