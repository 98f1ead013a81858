#include "acquisition/ions/spots.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A ridge comes again at every whole mass, and is wider than an ion on one axis or the other. A
// series of like ions is narrow, and has gaps.
double ridge_under(const Peak& peak, double mz, double breadth, const Scene& scene) {
  if (peak.snr < least_starting_snr || peak.clipped()) return 0;
  const double height = scene.ions_in(peak.height);
  constexpr std::array apart_da{-3, -4, 4, 3, -6, 6};
  std::array<double, apart_da.size()> levels{};
  for (std::size_t i = 0; i < levels.size(); ++i) {
    levels[i] =
        scene.ions_at(scene.bin_beside(peak.bin, mz, apart_da[i] * whole_mass_da), peak.apex_row);
    if (i == 1 && levels[0] + levels[1] < 0.05 * height) return 0;
  }
  // The upper half may be other ions, or its own isotopes.
  std::ranges::sort(levels);
  const double by_shape = 3 * scene.ions_in(peak.pedestal) + 2 * std::sqrt(height) +
                          std::max(0.0, breadth - 1.4) * height;
  return std::max(levels[0], std::min(by_shape, (levels[0] + levels[1] + levels[2]) / 3));
}

Spot spot_of(const Peak& peak, const Scene& scene) {
  // The mean of a ridge's heights is about this many times that of their lower half.
  constexpr double mean_ridge = 1.4;
  Spot spot{.mz = scene.axes.mz_at(peak.bin), .row = peak.apex_row};
  spot.fwhm_mz = scene.fwhm_mz_at(peak.bin);
  spot.fwhm_rows = scene.scale.fwhm_rows_at(peak.apex_row);
  const double breadth = peak.spread_rows * fwhm_per_sigma / spot.fwhm_rows;
  spot.ridge = ridge_under(peak, spot.mz, breadth, scene);

  const double height = scene.ions_in(peak.height);
  // A peak's own flanks make a pedestal of up to a tenth, and a clipped one's far more.
  const double pedestal =
      peak.clipped() ? 0
                     : std::clamp(scene.ions_in(peak.pedestal) - 0.1 * height, 0.0, 0.8 * height);
  const double under = std::max({scene.ions_in(std::min(peak.baseline, peak.pedestal)), pedestal,
                                 std::min(mean_ridge * spot.ridge, 0.7 * height)});
  spot.ions = height - under;
  spot.ions_sd = std::sqrt(2 * under + square(0.35 * under) + square(0.7 * scene.erased_ions()));

  // In widths: counting noise, what no peak does better than, and the pull of what lies under it.
  const double noise = std::sqrt(2 * (height + under)) / spot.ions / fwhm_per_sigma;
  const double blend = under / height;
  const double wider = std::clamp(breadth, 1.0, 2.5);
  spot.mz_sd =
      spot.fwhm_mz * std::sqrt(square(noise) + square(least_sd_widths) + square(0.4 * blend));
  spot.row_sd = spot.fwhm_rows * std::sqrt(square(0.8 * noise * wider) +
                                           square(least_sd_widths * wider) + square(0.3 * blend));
  return spot;
}

}  // namespace

std::vector<Spot> measure_spots(const std::vector<Peak>& peaks, const Scene& scene,
                                Workers& workers) {
  std::vector<Spot> spots(peaks.size());
  workers.for_ranges(peaks.size(), 512, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) spots[i] = spot_of(peaks[i], scene);
  });
  return spots;
}

}  // namespace driftd
