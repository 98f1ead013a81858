#include "acquisition/peaks/peak_finder.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>

namespace driftd {
namespace {

// A surface's margins are whole chunks, so that a stretch and its margins are one run of points.
constexpr int margin_chunks = Surface::margin / PointGrid::chunk_columns;
constexpr int stretch_chunks = Surface::owned_columns / PointGrid::chunk_columns;
constexpr std::size_t stretches_per_task = 16;

void find_on(Surface& surface, std::span<const GridPoint> owned, std::span<const GridPoint> all,
             const Sums& clipped, std::vector<Peak>& peaks) {
  for (const GridPoint& point : all) surface.at(point.row, point.column) += point.value;
  std::vector<GridPoint> tops;
  for (const GridPoint& point : owned) {
    if (!surface.is_maximum(point)) continue;
    if (const auto top = surface.climb(point)) tops.push_back(*top);
  }
  const auto place = [](const GridPoint& point) { return std::pair(point.column, point.row); };
  std::ranges::sort(tops, {}, place);
  tops.erase(std::ranges::unique(tops, {}, place).begin(), tops.end());
  for (const GridPoint& top : tops) {
    if (auto peak = surface.measure(top, clipped)) peaks.push_back(std::move(*peak));
  }
  for (const GridPoint& point : all) surface.at(point.row, point.column) = 0;
}

// A ragged or flat top has several maxima, and a peak on a stretch's edge is found from both sides.
void drop_repeats(std::vector<Peak>& peaks, const PeakScale& scale) {
  std::vector<bool> repeated(peaks.size());
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    const double reach = scale.fwhm_columns_at(peaks[i].bin / scale.bin_step) * scale.bin_step;
    for (std::size_t j = i + 1; j < peaks.size() && peaks[j].bin - peaks[i].bin < reach; ++j) {
      const auto [major, minor] =
          peaks[j].height > peaks[i].height ? std::pair(j, i) : std::pair(i, j);
      if (peaks[major].owns(peaks[minor].apex_row)) repeated[minor] = true;
    }
  }
  std::vector<Peak> kept;
  kept.reserve(peaks.size());
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    if (!repeated[i]) kept.push_back(std::move(peaks[i]));
  }
  peaks = std::move(kept);
}

}  // namespace

void PeakFinder::shed_scratch_beyond(std::uint32_t rows) {
  if (static_cast<std::uint32_t>(grid_.rows()) <= rows) return;
  grid_ = {};
  for (Surface& surface : surfaces_) surface = {};
}

std::vector<Peak> PeakFinder::find(const Sums& sums, const Sums& clipped, const PeakScale& scale) {
  grid_.fill(sums, scale);
  const auto stretches = static_cast<std::size_t>(grid_.chunks() / stretch_chunks) + 1;
  std::vector<std::vector<Peak>> found(stretches / stretches_per_task + 1);
  workers_.for_each(found.size(), [&](std::size_t task, std::size_t thread) {
    const std::size_t end = std::min(stretches, (task + 1) * stretches_per_task);
    std::vector<Peak> own;
    for (std::size_t stretch = task * stretches_per_task; stretch < end; ++stretch) {
      const int first = static_cast<int>(stretch) * stretch_chunks;
      const auto owned = grid_.points(first, first + stretch_chunks);
      if (owned.empty()) continue;
      surfaces_[thread].place(scale, grid_.rows(), first * PointGrid::chunk_columns);
      find_on(surfaces_[thread], owned,
              grid_.points(first - margin_chunks, first + stretch_chunks + margin_chunks), clipped,
              own);
    }
    found[task] = std::move(own);
  });
  std::vector<Peak> peaks;
  for (auto& part : found) std::ranges::move(part, std::back_inserter(peaks));
  std::ranges::stable_sort(peaks, {}, &Peak::bin);
  drop_repeats(peaks, scale);
  return peaks;
}

}  // namespace driftd
