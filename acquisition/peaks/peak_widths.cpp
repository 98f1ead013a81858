#include "acquisition/peaks/peak_widths.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/frame/detector.hpp"
#include "acquisition/frame/scanning.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t peaks_measured = 15;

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
bool is_envelope(const Sums& sums, const Summit& summit, double width_bins, const Axes& axes) {
  const double mz = axes.mz_at(summit.bin);
  const double width_mz = axes.mz_at(summit.bin + width_bins) - mz;
  const std::uint32_t radius = rounded_count(width_bins / 4);
  return mz > 400 && width_mz > std::max(0.25, mz / 3500) &&
         sum_at(sums, summit.scan, rounded_count(axes.bin_at(mz + 1)), radius) <
             0.1 * sum_at(sums, summit.scan, summit.bin, radius);
}

}  // namespace

double PeakWidths::scans_at(double scan) const {
  // Diffusion widens a peak in proportion to its drift time, and the gate adds a constant.
  return std::max(1.5, scans * std::clamp(0.2 + 0.8 * scan / reference_scan, 0.5, 2.5));
}

double PeakWidths::bins_at(double bin) const {
  // Peaks widen with flight time, though less than in proportion: the detector's pulse does not.
  return std::max(1.5, bins * std::clamp(0.4 + 0.6 * bin / reference_bin, 0.4, 2.5));
}

PeakWidths measure_widths(const SummedFrames& frames) {
  const Sums& sums = frames.sums;
  const double counts_per_ion = frames.counts_per_ion;
  std::vector<double> scan_widths;
  std::vector<double> bin_widths;
  std::vector<double> scans;
  std::vector<double> bins;
  std::vector<double> narrow_bins;
  std::vector<double> envelope_widths;
  double tallest = 0;
  for (const Summit& summit : summits(sums, std::clamp(0.002 * largest_of(sums.values),
                                                       2 * counts_per_ion, 100 * counts_per_ion))) {
    const std::int64_t scan = summit.scan;
    const std::int64_t bin = summit.bin;
    if (sum_at(frames.clipped, scan, bin, 0) > 0) continue;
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
    if (summit.height < std::clamp(10 * counts_per_ion, 0.005 * tallest, 0.5 * tallest)) break;
    scan_widths.push_back(width_in_scans(sums, summit, summit.height < 20 * counts_per_ion));
    const double width = half_height_width([&](int i) {
      return sum_at(sums, scan - 1, bin + i, 0) + sum_at(sums, scan, bin + i, 0) +
             sum_at(sums, scan + 1, bin + i, 0);
    });
    if (!is_envelope(sums, summit, width, frames.axes)) {
      bin_widths.push_back(width);
      narrow_bins.push_back(summit.bin);
    } else {
      envelope_widths.push_back(width);
    }
    scans.push_back(summit.scan);
    bins.push_back(summit.bin);
    if (bins.size() == peaks_measured) break;
  }
  if (bins.empty())
    return {.reference_scan = sums.scans() / 2.0 + 1, .reference_bin = sums.end_bin() / 2.0 + 1};
  // Isotopes that leave no trace on an envelope are at least a quarter as wide as it is.
  return {std::max(1.0, median(scan_widths)),
          std::max(1.0, bin_widths.empty() ? median(envelope_widths) / 4 : median(bin_widths)),
          std::max(1.0, median(scans)),
          std::max(1.0, median(narrow_bins.empty() ? bins : narrow_bins))};
}

}  // namespace driftd
