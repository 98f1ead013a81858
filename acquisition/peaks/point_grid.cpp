#include "acquisition/peaks/point_grid.hpp"

#include <algorithm>
#include <numeric>

namespace driftd {

void PointGrid::fill(const Sums& sums, const PeakScale& scale) {
  constexpr auto width = static_cast<std::uint32_t>(chunk_columns);
  const auto column_of = [step = scale.bin_step](std::uint32_t bin) {
    return step == 1 ? bin : bin / step;
  };
  rows_ = static_cast<int>((sums.scans() + scale.scan_step - 1) / scale.scan_step);
  starts_.assign(column_of(sums.end_bin()) / width + 2, 0);
  for (const std::uint32_t bin : sums.bins) ++starts_[column_of(bin) / width + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<std::uint32_t> next = starts_;
  points_.resize(sums.points());
  for (std::uint32_t scan = 0; scan < sums.scans(); ++scan) {
    const auto row = static_cast<int>(scan / scale.scan_step);
    for (auto i = sums.starts[scan], end = sums.starts[scan + 1]; i < end; ++i) {
      const std::uint32_t column = column_of(sums.bins[i]);
      points_[next[column / width]++] = {row, static_cast<int>(column), sums.values[i]};
    }
  }
}

std::span<const GridPoint> PointGrid::points(int first, int end) const {
  const auto start_of = [&](int chunk) {
    return points_.data() + starts_[static_cast<std::size_t>(std::clamp(chunk, 0, chunks()))];
  };
  return {start_of(first), start_of(end)};
}

double PointGrid::sum_around(int row, int column, int rows, int columns) const {
  float sum = 0;
  for (int chunk = std::max(0, column - columns) / chunk_columns;
       chunk <= (column + columns) / chunk_columns; ++chunk) {
    const auto all = points(chunk, chunk + 1);
    if (all.empty()) continue;
    // Written without branches on the data, which would be mispredicted.
    std::size_t i = 0;
    for (std::size_t length = all.size(); length > 1; length -= length / 2) {
      i += length / 2 * static_cast<std::size_t>(all[i + length / 2 - 1].row < row - rows);
    }
    i += static_cast<std::size_t>(all[i].row < row - rows);
    for (; i < all.size() && all[i].row <= row + rows; ++i) {
      sum += all[i].value * static_cast<float>(std::abs(all[i].column - column) <= columns);
    }
  }
  return sum;
}

}  // namespace driftd
