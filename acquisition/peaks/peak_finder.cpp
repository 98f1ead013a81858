#include "acquisition/peaks/peak_finder.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <tuple>

namespace driftd {
namespace {

// Points are sorted into chunks as wide as a surface's margin, so that a stretch and its margins
// are one run of them.
constexpr std::uint32_t chunk_columns = Surface::margin;
constexpr std::size_t stretch_chunks = Surface::owned_columns / chunk_columns;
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
      const auto [major, minor] = peaks[j].area > peaks[i].area ? std::pair(j, i) : std::pair(i, j);
      if (peaks[major].spans(peaks[minor].apex_row)) repeated[minor] = true;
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

void PeakFinder::sort_by_column(const Sums& sums, const PeakScale& scale) {
  const auto column_of = [step = scale.bin_step](std::uint32_t bin) {
    return step == 1 ? bin : bin / step;
  };
  // One empty chunk leads and enough follow for every stretch to have both margins.
  const std::size_t stretches = column_of(sums.end_bin()) / Surface::owned_columns + 1;
  chunk_starts_.assign(stretches * stretch_chunks + 3, 0);
  for (const std::uint32_t bin : sums.bins) ++chunk_starts_[column_of(bin) / chunk_columns + 2];
  std::partial_sum(chunk_starts_.begin(), chunk_starts_.end(), chunk_starts_.begin());
  std::vector<std::uint32_t> next = chunk_starts_;
  points_.resize(sums.points());
  for (std::uint32_t scan = 0; scan < sums.scans(); ++scan) {
    const auto row = static_cast<int>(scan / scale.scan_step);
    for (auto i = sums.starts[scan], end = sums.starts[scan + 1]; i < end; ++i) {
      const std::uint32_t column = column_of(sums.bins[i]);
      points_[next[column / chunk_columns + 1]++] = {row, static_cast<int>(column), sums.values[i]};
    }
  }
}

std::vector<Peak> PeakFinder::find(const Sums& sums, const Sums& clipped, const PeakScale& scale) {
  sort_by_column(sums, scale);
  const auto rows = static_cast<int>((sums.scans() + scale.scan_step - 1) / scale.scan_step);
  const std::size_t stretches = (chunk_starts_.size() - 3) / stretch_chunks;
  const auto chunks = [this](std::size_t first, std::size_t count) {
    return std::span<const GridPoint>(points_.data() + chunk_starts_[first],
                                      points_.data() + chunk_starts_[first + count]);
  };
  std::vector<std::vector<Peak>> found(stretches / stretches_per_task + 1);
  workers_.for_each(found.size(), [&](std::size_t task, std::size_t thread) {
    const std::size_t end = std::min(stretches, (task + 1) * stretches_per_task);
    std::vector<Peak> own;
    for (std::size_t stretch = task * stretches_per_task; stretch < end; ++stretch) {
      const auto owned = chunks(stretch * stretch_chunks + 1, stretch_chunks);
      if (owned.empty()) continue;
      surfaces_[thread].place(scale, rows, static_cast<int>(stretch) * Surface::owned_columns);
      find_on(surfaces_[thread], owned, chunks(stretch * stretch_chunks, stretch_chunks + 2),
              clipped, own);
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
