#include "acquisition/peaks/peak.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t peaks_measured = 15;
// The widest that a typical peak may be on the grid.
constexpr double widest_rows = 7;
constexpr double widest_columns = 6;

/// The width of height(offset) at half of its value at 0, with the crossings interpolated.
template <class Height>
double half_height_width(const Height& height) {
  const double half = height(0) / 2;
  double width = 0;
  for (const int direction : {-1, 1}) {
    double inner = 2 * half;
    int offset = 1;
    double outer = height(direction);
    while (outer > half) {
      inner = outer;
      outer = height(direction * ++offset);
    }
    width += offset - (half - outer) / (inner - outer);
  }
  return width;
}

double sum_at(const Sums& sums, std::int64_t scan, std::int64_t bin, std::uint32_t radius) {
  if (scan < 0 || scan >= sums.scans() || bin < 0) return 0;
  return sums.sum_near(static_cast<std::uint32_t>(scan), static_cast<std::uint32_t>(bin), radius);
}

// A peak of few ions is `ragged`, and falls to half of its height at its first gap. It is then
// smoothed for as long as that shows it to be far wider than it seemed.
double width_in_scans(const Sums& sums, const Summit& summit, bool ragged) {
  const auto smoothed_width = [&](int radius) {
    return half_height_width([&](int offset) {
      double sum = 0;
      for (int i = -radius; i <= radius; ++i)
        sum += sum_at(sums, std::int64_t{summit.scan} + offset + i, summit.bin, 2);
      return sum;
    });
  };
  double width = smoothed_width(0);
  for (int round = 0; ragged && round < 4; ++round) {
    const auto radius = static_cast<int>(std::clamp(rounded_count(width / 2), 2U, 64U));
    const double wider =
        std::sqrt(std::max(0.0, square(smoothed_width(radius)) - square(2.0 * radius + 1)));
    if (wider < 1.3 * width) break;
    width = wider;
  }
  return width;
}

/// Whether a signal of this width is all the isotopes of a protein, and so no measure of one. A
/// poor analyser gives such widths too, but then a second isotope lies one mass further on.
bool is_hump(const Sums& sums, const Summit& summit, double width_bins, const Axes& axes) {
  const double mz = axes.mz_at(summit.bin);
  const double width_mz = axes.mz_at(summit.bin + width_bins) - mz;
  const std::uint32_t radius = rounded_count(width_bins / 4);
  return mz > 400 && width_mz > std::max(0.25, mz / 3500) &&
         sum_at(sums, summit.scan, rounded_count(axes.bin_at(mz + 1)), radius) <
             0.1 * sum_at(sums, summit.scan, summit.bin, radius);
}

}  // namespace

double PeakScale::fwhm_rows_at(double row) const {
  // Diffusion widens a peak in proportion to its drift time, and the gate adds a constant.
  return fwhm_rows * std::clamp(0.35 + 0.65 * row / reference_row, 0.6, 2.0);
}

double PeakScale::fwhm_columns_at(double column) const {
  // Peaks widen with flight time, though less than in proportion: the detector's pulse does not.
  return std::clamp(fwhm_columns * std::sqrt(std::max(column, 0.0) / reference_column), 1.5, 8.0);
}

int PeakScale::core_rows() const {
  return std::clamp(static_cast<int>(rounded_count(0.6 * fwhm_rows)), 1, 4);
}

int PeakScale::core_columns_at(double column) const {
  return std::max(1, static_cast<int>(rounded_count(0.75 * fwhm_columns_at(column))));
}

PeakScale measure_scale(const Sums& sums, const Sums& clipped, const Axes& axes,
                        double counts_per_ion) {
  std::vector<double> scan_widths;
  std::vector<double> bin_widths;
  std::vector<double> scans;
  std::vector<double> bins;
  std::vector<double> narrow_bins;
  std::vector<double> hump_widths;
  double tallest = 0;
  for (const Summit& summit : summits(sums, 2 * counts_per_ion)) {
    const std::int64_t scan = summit.scan;
    const std::int64_t bin = summit.bin;
    if (sum_at(clipped, scan, bin, 0) > 0) continue;
    // One ion must not count once for each of its isotopes.
    bool isotope = false;
    for (std::size_t i = 0; i < bins.size(); ++i) {
      isotope = isotope || (std::abs(summit.bin - bins[i]) < 0.005 * bins[i] &&
                            std::abs(summit.scan - scans[i]) < scan_widths[i]);
    }
    if (isotope) continue;
    // A lone spike says nothing about the width of a peak.
    if (sum_at(sums, scan - 1, bin, 2) == 0 && sum_at(sums, scan + 1, bin, 2) == 0) continue;
    // Nor do ions far weaker than those measured so far, which break up into single pulses.
    // In a long sum, those are ridges of background.
    if (bins.empty()) tallest = summit.height;
    if (bins.size() >= 3 && summit.height < std::max(10 * counts_per_ion, 0.005 * tallest)) break;
    scan_widths.push_back(width_in_scans(sums, summit, summit.height < 20 * counts_per_ion));
    const double width = half_height_width([&](int i) {
      return sum_at(sums, scan - 1, bin + i, 0) + sum_at(sums, scan, bin + i, 0) +
             sum_at(sums, scan + 1, bin + i, 0);
    });
    if (!is_hump(sums, summit, width, axes)) {
      bin_widths.push_back(width);
      narrow_bins.push_back(summit.bin);
    } else {
      hump_widths.push_back(width);
    }
    scans.push_back(summit.scan);
    bins.push_back(summit.bin);
    if (bins.size() == peaks_measured) break;
  }
  PeakScale scale;
  scale.variance_per_count = counts_per_ion;
  scale.reference_column = std::max(1.0, sums.end_bin() / 2.0);
  scale.reference_row = std::max(1.0, sums.scans() / 2.0);
  if (bins.empty()) return scale;
  const double fwhm_scans = std::max(1.0, median(scan_widths));
  // Isotopes that leave no trace on a hump are at least a quarter as wide as it is.
  const double fwhm_bins =
      std::max(1.0, bin_widths.empty() ? median(hump_widths) / 4 : median(bin_widths));
  scale.scan_step = rounded_count(std::ceil(fwhm_scans / widest_rows));
  scale.bin_step = rounded_count(std::ceil(fwhm_bins / widest_columns));
  scale.fwhm_rows = fwhm_scans / scale.scan_step;
  scale.fwhm_columns = fwhm_bins / scale.bin_step;
  scale.reference_column =
      std::max(1.0, median(narrow_bins.empty() ? bins : narrow_bins) / scale.bin_step);
  scale.reference_row = std::max(1.0, median(scans) / scale.scan_step);
  return scale;
}

}  // namespace driftd
