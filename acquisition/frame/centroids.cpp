#include "acquisition/frame/centroids.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "acquisition/frame/detector.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

namespace {

/// For each distance in bins, the weight of the pairs of points that lie so far apart.
using Distances = std::vector<double>;

/// By expectation-maximisation: a pair is of one peak, or lies at any distance by chance. Returns
/// the width of the peaks at half height, and the weight of their pairs.
std::pair<double, double> fit_distances(const Distances& pairs) {
  const auto reach = static_cast<double>(pairs.size());
  const double all = std::reduce(pairs.begin(), pairs.end());
  double sd = reach / 8;
  double related = all / 2;
  for (int round = 0; round < 30 && related > 0; ++round) {
    const double share = std::min(0.99, related / all);
    double squares = 0;
    related = 0;
    for (std::size_t i = 0; i < pairs.size(); ++i) {
      const auto apart = static_cast<double>(i);
      const double own = share * normal_density(apart, sd);
      const double weight = pairs[i] * own / (own + (1 - share) / (2 * reach - 1));
      related += weight;
      squares += weight * square(apart);
    }
    sd = std::max(0.5, std::sqrt(squares / related));
  }
  return {fwhm_per_sigma * sd / std::numbers::sqrt2, related};
}

/// Calls visit(scan, point) for a few thousand points that are spread evenly.
template <class Value>
void for_sampled(const SparseScans<Value>& centroids, const auto& visit) {
  constexpr std::size_t most_sampled = 4000;
  const auto stride = static_cast<std::uint32_t>(centroids.points() / most_sampled + 1);
  std::uint32_t scan = 0;
  for (std::uint32_t i = 0; i < centroids.points(); i += stride) {
    while (centroids.starts[scan + 1] <= i) ++scan;
    visit(scan, i);
  }
}

}  // namespace

std::optional<bool> looks_centroided(const Counts& counts) {
  constexpr std::size_t fewest = 8;
  constexpr std::size_t most = 64;
  // Even a peak that is one bin wide leaves more than this beside its top.
  constexpr double least_flank = 0.05;
  std::size_t judged = 0;
  std::size_t alone = 0;
  for (const Summit& summit : summits(counts, tallest(counts) / 100.0)) {
    // A lone pulse is narrow in any frame. A peak goes on in the scans beside it.
    const auto goes_on = [&](std::uint32_t scan) {
      return scan < counts.scans() && counts.sum_near(scan, summit.bin, summit_bins / 2) > 0;
    };
    if (summit.height < 5 || !goes_on(summit.scan - 1) || !goes_on(summit.scan + 1)) continue;
    alone += counts.sum_near(summit.scan, summit.bin, 1) < (1 + least_flank) * summit.height;
    if (++judged == most) break;
  }
  return judged >= fewest ? std::optional(10 * alone >= 9 * judged) : std::nullopt;
}

std::vector<double> lone_centroids(const Counts& centroids) {
  std::vector<double> lone;
  for_sampled(centroids, [&](std::uint32_t scan, std::uint32_t i) {
    const auto goes_on = [&](std::uint32_t other) {
      return other < centroids.scans() && centroids.sum_near(other, centroids.bins[i], 2) > 0;
    };
    // A centroid that fell between two bins may have been shared between them.
    if (!goes_on(scan - 1) && !goes_on(scan + 1))
      lone.push_back(centroids.sum_near(scan, centroids.bins[i], 1));
  });
  return lone;
}

template <class Value>
std::optional<Scatter> scatter_of(const SparseScans<Value>& centroids, const Axes& axes) {
  constexpr double fewest_pairs = 20;
  // The width of a peak at a resolving power of 20,000.
  constexpr double usual_ppm = 50;
  // Rounding alone puts a centroid in either of two bins.
  constexpr double narrowest_bins = 2;
  std::vector<double> bins;
  for_sampled(centroids,
              [&](std::uint32_t /*scan*/, std::uint32_t i) { bins.push_back(centroids.bins[i]); });
  const double bin = median(std::move(bins));
  const double usual_bins = axes.bin_at(axes.mz_at(bin) * (1 + usual_ppm / 1e6)) - bin;
  const std::uint32_t reach = std::clamp(rounded_count(6 * usual_bins), 8U, 1024U);
  Distances by_points(reach + 1);
  Distances by_counts(reach + 1);
  for_sampled(centroids, [&](std::uint32_t scan, std::uint32_t i) {
    if (scan + 1 == centroids.scans()) return;
    const std::uint32_t own = centroids.bins[i];
    for (auto k = centroids.find(scan + 1, own - std::min(own, reach));
         k < centroids.starts[scan + 2] && centroids.bins[k] <= own + reach; ++k) {
      const std::uint32_t apart =
          std::max(own, centroids.bins[k]) - std::min(own, centroids.bins[k]);
      ++by_points[apart];
      by_counts[apart] += std::min(centroids.values[i], centroids.values[k]);
    }
  });
  const auto [of_all, pairs] = fit_distances(by_points);
  if (pairs < fewest_pairs) return std::nullopt;
  // Ridges of background are wider than peaks, and may have most of the points. So an analyser is
  // taken for a poor one only as far as its tall peaks show that.
  const double widest = std::max(usual_bins, fit_distances(by_counts).first / 2);
  return Scatter{std::max(narrowest_bins, std::min(of_all, widest)), bin};
}

template std::optional<Scatter> scatter_of(const Counts& centroids, const Axes& axes);
template std::optional<Scatter> scatter_of(const Sums& centroids, const Axes& axes);

}  // namespace driftd
