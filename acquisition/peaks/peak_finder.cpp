#include "acquisition/peaks/peak_finder.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/peaks/peak_gauge.hpp"

namespace driftd {
namespace {

// A surface's margins are whole chunks, so that a stretch and its margins are one run of points.
constexpr int margin_chunks = Surface::margin / PointGrid::chunk_columns;
constexpr int stretch_chunks = Surface::owned_columns / PointGrid::chunk_columns;
constexpr std::size_t stretches_per_task = 16;

/// All of them with bins rising, less the repeats: a ragged or flat top has several maxima, and a
/// peak on a stretch's edge is found from both sides.
std::vector<Peak> distinct_peaks(std::vector<std::vector<Peak>>& parts, const PeakScale& scale) {
  std::vector<std::pair<double, Peak*>> all;
  for (auto& part : parts) {
    for (Peak& peak : part) all.emplace_back(peak.bin, &peak);
  }
  std::ranges::stable_sort(all, {}, &std::pair<double, Peak*>::first);
  std::vector<bool> repeated(all.size());
  std::vector<Peak> kept;
  kept.reserve(all.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    const auto [bin, peak] = all[i];
    const double reach = scale.fwhm_columns_at(bin / scale.bin_step) * scale.bin_step;
    for (std::size_t j = i + 1; j < all.size() && all[j].first - bin < reach; ++j) {
      const auto [major, minor] =
          all[j].second->height > peak->height ? std::pair(j, i) : std::pair(i, j);
      if (all[major].second->owns(all[minor].second->apex_row)) repeated[minor] = true;
    }
    if (!repeated[i]) kept.push_back(std::move(*peak));
  }
  return kept;
}

}  // namespace

void PeakFinder::shed_scratch_beyond(std::uint32_t rows) {
  if (static_cast<std::uint32_t>(grid_.rows()) <= rows) return;
  grid_ = {};
  for (Surface& surface : surfaces_) surface = {};
}

std::vector<Peak> PeakFinder::find(const Sums& sums, const Sums& clipped, const PeakScale& scale) {
  grid_.fill(sums, scale, workers_);
  const auto stretches = static_cast<std::size_t>(grid_.chunks() / stretch_chunks) + 1;
  std::vector<std::vector<Peak>> found(stretches / stretches_per_task + 1);
  workers_.for_each(found.size(), [&](std::size_t task, std::size_t thread) {
    const std::size_t end = std::min(stretches, (task + 1) * stretches_per_task);
    Surface& surface = surfaces_[thread];
    PeakGauge gauge(surface, clipped);
    std::vector<Peak> own;
    for (std::size_t stretch = task * stretches_per_task; stretch < end; ++stretch) {
      const int first = static_cast<int>(stretch) * stretch_chunks;
      const GridPoints owned = grid_.points(first, first + stretch_chunks);
      if (owned.places.empty()) continue;
      const GridPoints all =
          grid_.points(first - margin_chunks, first + stretch_chunks + margin_chunks);
      surface.load(scale, grid_.rows(), first * PointGrid::chunk_columns, all);
      for (const Top& top : surface.tops_above(owned)) {
        if (auto peak = gauge.measure(top)) own.push_back(std::move(*peak));
      }
      surface.clear(all);
    }
    found[task] = std::move(own);
  });
  return distinct_peaks(found, scale);
}

}  // namespace driftd
