#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/peaks/peak.hpp"

namespace driftd {

struct GridPoint {
  int row = 0;
  int column = 0;
  float value = 0;
};

/// The points of summed frames on a PeakScale's grid, sorted into chunks of columns. Within a chunk
/// their rows rise. Its memory is used again for the next frames.
class PointGrid {
 public:
  static constexpr int chunk_columns = 16;

  void fill(const Sums& sums, const PeakScale& scale);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int chunks() const { return static_cast<int>(starts_.size()) - 1; }
  /// Those of the chunks from `first` up to `end`. Chunks that do not exist are empty.
  [[nodiscard]] std::span<const GridPoint> points(int first, int end) const;
  /// The sum of the box that reaches so many rows and columns to each side of a cell.
  [[nodiscard]] double sum_around(int row, int column, int rows, int columns) const;

 private:
  int rows_ = 0;
  std::vector<std::uint32_t> starts_{0};
  std::vector<GridPoint> points_;
};

}  // namespace driftd
