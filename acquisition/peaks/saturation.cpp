#include "acquisition/peaks/saturation.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A response that bends over keeps the tallest cell within about three times the limit, so the
// cells under this part of it are sound.
constexpr double sound_share = 0.35;
constexpr double faintest_share = 0.01;
// No detector is strained by fewer ions in one cell, and they could not show it.
constexpr double fewest_ions = 100;
constexpr std::size_t summits_tried = 6;
// In widths: the shift that proves saturation, and the one at which a scan is no longer sound.
constexpr double proving_shift = 0.03;
constexpr double unsound_shift = 0.02;

/// One scan of a peak, or the mean of several.
struct Slice {
  double height = 0;
  double counts = 0;
  double centre_bin = 0;

  void add(const Slice& other) {
    counts += other.counts;
    centre_bin += (other.centre_bin - centre_bin) * other.counts / counts;
  }
};

Slice slice_of(const Columns& sums, std::uint32_t scan, double bin, double fwhm_bins) {
  const Range bins{rounded_count(bin - 2 * fwhm_bins), rounded_count(bin + 3 * fwhm_bins + 1)};
  Slice slice;
  sums.for_each({scan, scan + 1}, bins, [&](std::uint32_t, std::uint32_t offset, double counts) {
    if (offset < bins.size()) slice.height = std::max(slice.height, counts);
  });
  // A digitizer's threshold cuts the feet of a weak scan, so none are counted.
  sums.for_each({scan, scan + 1}, bins, [&](std::uint32_t, std::uint32_t offset, double counts) {
    const double top = counts - 0.2 * slice.height;
    if (offset < bins.size() && top > 0) slice.add({0, top, 1.0 * bins.first + offset});
  });
  return slice;
}

/// The lowest level at which the scans of one peak have moved, or infinity.
double lowest_moved(const Signal& signal, const Summit& summit) {
  const Columns& sums = signal.sums;
  const PeakWidths& widths = signal.widths;
  const double tallest = signal.summits.front().height;
  const double fwhm_bins = widths.bins_at(summit.bin);
  const auto reach = std::lround(3 * widths.scans);
  std::vector<Slice> tops{slice_of(sums, summit.scan, summit.bin, fwhm_bins)};
  std::vector<Slice> flanks;
  for (const long direction : {-1, 1}) {
    Slice& flank = flanks.emplace_back();
    for (long step = 1; step <= reach; ++step) {
      const long scan = summit.scan + direction * step;
      if (scan < 0 || scan >= sums.scans()) break;
      const Slice slice = slice_of(sums, static_cast<std::uint32_t>(scan), summit.bin, fwhm_bins);
      if (slice.height < faintest_share * tallest) break;
      if (slice.height < sound_share * tallest) {
        flank.add(slice);
      } else if (flank.counts == 0) {
        tops.push_back(slice);
      }
    }
    if (flank.counts == 0) return INFINITY;
  }
  const auto moved = [&](const Slice& top, const Slice& flank, double shift, double sigmas) {
    const double sd =
        std::sqrt(signal.counts_per_ion * (1 / top.counts + 1 / flank.counts)) / fwhm_per_sigma;
    return top.centre_bin - flank.centre_bin > (shift + sigmas * sd) * fwhm_bins;
  };
  const auto flanks_behind = [&](double shift) {
    return std::ranges::count_if(
        flanks, [&](const Slice& flank) { return moved(tops[0], flank, shift, 4); });
  };
  // A neighbour, or a tilt of m/z with arrival time, moves one flank only. A second conformer that
  // is strained too hides a part of the shift on its side.
  if (flanks_behind(proving_shift) == 0 || flanks_behind(proving_shift / 2) < 2) return INFINITY;
  flanks[0].add(flanks[1]);
  std::ranges::sort(tops, std::greater{}, &Slice::height);
  const auto sound = std::find_if(tops.begin() + 1, tops.end(), [&](const Slice& top) {
    return !moved(top, flanks[0], unsound_shift, 1);
  });
  return std::prev(sound)->height;
}

}  // namespace

double linear_limit(const Signal& signal) {
  const std::vector<Summit>& found = signal.summits;
  if (found.empty() || signal.axes.centroids) return INFINITY;
  const double tallest = found.front().height;
  std::vector<double> levels;
  for (std::size_t i = 0; i < std::min(found.size(), summits_tried); ++i) {
    if (found[i].height < std::max(sound_share * tallest, fewest_ions * signal.counts_per_ion))
      break;
    const double level = lowest_moved(signal, found[i]);
    if (std::isfinite(level)) levels.push_back(level);
  }
  if (levels.empty()) return INFINITY;
  // A lower scan loses less than a repair from the weaker isotopes would add in noise.
  return std::clamp(median(std::move(levels)), sound_share * tallest, tallest / 2);
}

}  // namespace driftd
