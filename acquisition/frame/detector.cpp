#include "acquisition/frame/detector.hpp"

#include <algorithm>

#include "acquisition/frame/centroids.hpp"
#include "acquisition/frame/scanning.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A sum of accumulations clips in some of them well before it reaches the ceiling.
constexpr double clipped_share = 0.8;

template <class Value>
std::vector<double> lone_pulses(const SparseScans<Value>& counts) {
  // Most short runs of filled bins are single ions. Every scan is sampled alike, so that the
  // answer does not depend on where the frame starts.
  constexpr std::uint32_t longest_pulse = 4;
  const std::uint32_t samples = std::max(2U, 2048 / std::max(1U, counts.scans()));
  std::vector<double> pulses;
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    const std::uint32_t first = counts.starts[scan];
    const std::uint32_t end = counts.starts[scan + 1];
    const std::uint32_t stride = (end - first) / samples + 1;
    const auto continues = [&](std::uint32_t i) {
      return i > first && i < end && counts.bins[i] == counts.bins[i - 1] + 1;
    };
    for (std::uint32_t at = first + stride / 2; at < end; at += stride) {
      std::uint32_t start = at;
      while (continues(start) && start < at + longest_pulse) ++start;
      if (start == end || continues(start)) continue;
      double sum = counts.values[start];
      std::uint32_t next = start + 1;
      for (; continues(next) && next < start + longest_pulse; ++next) sum += counts.values[next];
      if (!continues(next)) pulses.push_back(sum);
    }
  }
  return pulses;
}

double counts_of_one_ion(const std::vector<double>& pulses) {
  // The variance of a compound Poisson sum is E[a^2] / E[a] times its mean. The tallest runs are
  // peaks of many ions, and are left out.
  const double tallest_pulse = 10 * median(pulses);
  double sum = 0;
  double squares = 0;
  for (const double pulse : pulses) {
    if (pulse > tallest_pulse) continue;
    sum += pulse;
    squares += pulse * pulse;
  }
  return sum > 0 ? squares / sum : 1;
}

}  // namespace

double counts_per_ion(const Frame& frame) {
  const auto known = frame.counts_per_ion ? frame.counts_per_ion : frame.uncut_counts_per_ion;
  if (known) return *known;
  return counts_of_one_ion(frame.axes.centroids ? lone_centroids(frame.counts)
                                                : lone_pulses(frame.counts));
}

template <class Value>
std::optional<double> counts_per_pulse(const SparseScans<Value>& sums) {
  constexpr std::size_t fewest_pulses = 200;
  const std::vector<double> pulses = lone_pulses(sums);
  return pulses.size() >= fewest_pulses ? std::optional(counts_of_one_ion(pulses)) : std::nullopt;
}

template std::optional<double> counts_per_pulse(const Counts& sums);
template std::optional<double> counts_per_pulse(const Sums& sums);

double denoised_counts_per_ion(const Frame& frame) {
  constexpr std::size_t fewest_samples = 100;
  constexpr double median_of_chi_square = 0.455;
  const Counts& counts = frame.counts;
  const auto stride = static_cast<std::uint32_t>(counts.points() / 4000 + 1);
  std::vector<double> scatters;
  for (std::uint32_t scan = 1; scan + 1 < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan] + stride / 2; i < counts.starts[scan + 1]; i += stride) {
      const double before = counts.sum_near(scan - 1, counts.bins[i], 2);
      const double here = counts.sum_near(scan, counts.bins[i], 2);
      const double after = counts.sum_near(scan + 1, counts.bins[i], 2);
      // A peak's own curvature adds to this, so the estimate errs on the safe side.
      if (before > 0 && after > 0)
        scatters.push_back(square(2 * here - before - after) / (2 * (before + here + after)));
    }
  }
  const double from_pulses = counts_per_ion(frame);
  if (scatters.size() < fewest_samples) return from_pulses;
  // Smoothing would hide the scatter altogether.
  return std::clamp(median(scatters) / median_of_chi_square, std::max(1.0, from_pulses / 4),
                    std::max(1.0, from_pulses));
}

std::uint32_t clipping_ceiling(const Frame& frame, std::uint32_t per_accumulation) {
  const double accumulations = std::max(1U, frame.accumulations);
  if (per_accumulation != 0) return rounded_count(per_accumulation * accumulations);
  const std::uint32_t top = tallest(frame.counts);
  // An 8-bit digitizer is the usual case, and shows itself before any cell is fully clipped.
  const double eight_bits = 255 * accumulations;
  if (top <= eight_bits && top >= 0.95 * eight_bits) return rounded_count(eight_bits);
  // Otherwise only a plateau tells. Small counts, and single clipped pulses in a sum of many
  // accumulations, repeat by chance.
  if (top < 60 * accumulations) return 0;
  return std::ranges::count(frame.counts.values, top) >= 4 ? top : 0;
}

Counts clipped_cells(const Counts& counts, std::uint32_t ceiling) {
  Counts clipped;
  if (ceiling == 0) return clipped;
  const auto tall = indices_reaching(counts.values, rounded_count(clipped_share * ceiling));
  auto next = tall.begin();
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (; next != tall.end() && *next < counts.starts[scan + 1]; ++next) {
      clipped.push(counts.bins[*next], counts.values[*next]);
    }
    clipped.end_scan();
  }
  return clipped;
}

std::vector<Summit> summits(const Counts& counts, double lowest) {
  std::vector<Summit> tops(counts.end_bin() / summit_bins + 1);
  std::uint32_t scan = 0;
  for (const std::uint32_t i : indices_reaching(counts.values, rounded_count(lowest - 0.5))) {
    while (counts.starts[scan + 1] <= i) ++scan;
    Summit& top = tops[counts.bins[i] / summit_bins];
    if (counts.values[i] > top.height) top = {scan, counts.bins[i], 1.0 * counts.values[i]};
  }
  return overtopping(tops);
}

std::vector<Summit> overtopping(std::span<const Summit> tops) {
  std::vector<Summit> found;
  for (std::size_t i = 0; i < tops.size(); ++i) {
    if (tops[i].height > (i > 0 ? tops[i - 1].height : 0) &&
        (i + 1 == tops.size() || tops[i].height >= tops[i + 1].height))
      found.push_back(tops[i]);
  }
  std::ranges::stable_sort(found, std::greater{}, &Summit::height);
  return found;
}

}  // namespace driftd
