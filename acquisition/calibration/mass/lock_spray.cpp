#include "acquisition/calibration/mass/lock_spray.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double furthest_lock = 100e-6;

}  // namespace

std::optional<double> centroid_near(const Frame& frame, double mz) {
  // Wide enough for the median to be the background, even beside a broad peak.
  constexpr double reach = 1000e-6;
  const Counts& counts = frame.counts;
  const auto bin_at = [&](double part) {
    return std::min(frame.axes.bins, rounded_count(frame.axes.bin_at(mz * (1 + part))));
  };
  const std::uint32_t first = bin_at(-reach);
  const std::uint32_t end = std::max(first, bin_at(reach));
  std::vector<double> spectrum(end - first);
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.find(scan, first); i < counts.starts[scan + 1] && counts.bins[i] < end;
         ++i)
      spectrum[counts.bins[i] - first] += counts.values[i];
  }
  std::size_t top = spectrum.size();
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    const bool near =
        std::abs(frame.axes.mz_at(static_cast<double>(first + i)) / mz - 1) < 1.2 * furthest_lock;
    if (near && (top == spectrum.size() || spectrum[i] > spectrum[top])) top = i;
  }
  if (top == spectrum.size() || spectrum[top] < 10 * (median(spectrum) + 2)) return std::nullopt;
  // Weights that fall to nothing at the threshold keep the bins' edges out of the centroid.
  const double floor = 0.1 * spectrum[top];
  std::size_t bin = top;
  while (bin > 0 && spectrum[bin - 1] > floor) --bin;
  double weight = 0;
  double moment = 0;
  for (; bin < spectrum.size() && spectrum[bin] > floor; ++bin) {
    weight += spectrum[bin] - floor;
    moment += (spectrum[bin] - floor) * static_cast<double>(first + bin);
  }
  const double centroid = frame.axes.mz_at(moment / weight);
  return std::abs(centroid / mz - 1) < furthest_lock ? std::optional(centroid) : std::nullopt;
}

std::optional<double> usual_lock_mass(const Frame& frame) {
  const Counts& counts = frame.counts;
  if (counts.points() == 0) return std::nullopt;
  const auto top = std::ranges::max_element(counts.values) - counts.values.begin();
  const double tallest_mz = frame.axes.mz_at(counts.bins[static_cast<std::size_t>(top)]);
  // Leucine enkephalin as [M+H]+ and [M-H]-, and Glu-fibrinopeptide B as [M+2H]2+.
  for (const double mz : {556.27657, 554.26202, 785.84207}) {
    if (std::abs(tallest_mz / mz - 1) < 1.5 * furthest_lock) return mz;
  }
  return std::nullopt;
}

}  // namespace driftd
