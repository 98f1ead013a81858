#include "acquisition/peaks/peak_widths.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t peaks_measured = 15;
// In a trap, widths differ severalfold between charges, and the tallest summits are the narrowest.
constexpr double trap_widening = 1.5;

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

// A peak of few ions is `ragged`, and falls to half of its height at its first gap. It is then
// smoothed for as long as that shows it to be far wider than it seemed.
double width_in_scans(const Columns& sums, const Summit& summit, double reach_bins, bool ragged) {
  const auto smoothed_width = [&](int radius) {
    return half_height_width([&](double offset) {
      return sums.sum(Range::around(summit.scan + offset, radius + 0.5),
                      Range::around(summit.bin, reach_bins + 0.5));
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
bool is_envelope(const Columns& sums, const Summit& summit, double width_bins, const Axes& axes) {
  const double mz = axes.mz_at(summit.bin);
  const double width_mz = axes.mz_at(summit.bin + width_bins) - mz;
  const std::uint32_t radius = rounded_count(width_bins / 4);
  return mz > 400 && width_mz > std::max(0.25, mz / 3500) &&
         sums.sum_near(summit.scan, rounded_count(axes.bin_at(mz + 1)), radius) <
             0.1 * sums.sum_near(summit.scan, summit.bin, radius);
}

}  // namespace

PeakWidths measure_widths(const Signal& signal) {
  const Columns& sums = signal.sums;
  const double counts_per_ion = signal.counts_per_ion;
  const std::optional<Scatter>& scatter = signal.scatter;
  const double reach_bins = std::max(2.0, scatter ? scatter->width_bins : 0);
  std::vector<double> scan_widths;
  std::vector<double> bin_widths;
  std::vector<double> scans;
  std::vector<double> bins;
  std::vector<double> narrow_bins;
  std::vector<double> envelope_widths;
  double tallest = 0;
  for (const Summit& summit : signal.summits) {
    if (summit.height < std::min(0.002 * signal.summits[0].height, 100 * counts_per_ion)) break;
    const double scan = summit.scan;
    const double bin = summit.bin;
    if (signal.saturated.sum_near(scan, bin, 0) > 0) continue;
    // One ion must not count once for each of its isotopes.
    bool isotope = false;
    for (std::size_t i = 0; i < bins.size(); ++i) {
      isotope = isotope || (std::abs(summit.bin - bins[i]) < 0.005 * bins[i] &&
                            std::abs(summit.scan - scans[i]) < scan_widths[i]);
    }
    if (isotope) continue;
    // A lone spike says nothing about the width of a peak.
    if (sums.sum_near(scan - 1, bin, reach_bins) == 0 &&
        sums.sum_near(scan + 1, bin, reach_bins) == 0)
      continue;
    // Nor do ions far weaker than those measured so far, which break up into single pulses.
    // In a long sum, those are ridges of background.
    if (bins.empty()) tallest = summit.height;
    if (summit.height < std::clamp(10 * counts_per_ion, 0.005 * tallest, 0.5 * tallest)) break;
    scan_widths.push_back(
        width_in_scans(sums, summit, reach_bins, summit.height < 20 * counts_per_ion));
    const double width = half_height_width(
        [&](int i) { return sums.sum(Range::around(scan, 1.5), Range::around(bin + i, 0.5)); });
    if (!is_envelope(sums, summit, width, signal.axes)) {
      bin_widths.push_back(width);
      narrow_bins.push_back(summit.bin);
    } else {
      envelope_widths.push_back(width);
    }
    scans.push_back(summit.scan);
    bins.push_back(summit.bin);
    if (bins.size() == peaks_measured) break;
  }
  PeakWidths widths{.reference_scan = sums.scans() / 2.0 + 1,
                    .reference_bin = sums.bins() / 2.0 + 1};
  // Isotopes that leave no trace on an envelope are at least a quarter as wide as it is.
  if (!bins.empty()) {
    widths = {std::max(1.0, median(scan_widths)),
              std::max(1.0, bin_widths.empty() ? median(envelope_widths) / 4 : median(bin_widths)),
              std::max(1.0, median(scans)),
              std::max(1.0, median(narrow_bins.empty() ? bins : narrow_bins))};
  }
  if (scatter) {
    widths.bins = scatter->width_bins;
    widths.reference_bin = std::max(1.0, scatter->bin);
  }
  if (signal.axes.ramp) widths.scans *= trap_widening;
  widths.origin_scan = signal.axes.origin_scan();
  return widths;
}

}  // namespace driftd
