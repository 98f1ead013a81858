#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "acquisition/peaks/point_grid.hpp"
#include "acquisition/support/zeroed_array.hpp"

namespace driftd {

/// A stretch of columns laid out densely, on which peaks are climbed and measured.
class Surface {
 public:
  static constexpr int owned_columns = 192;
  /// The columns on each side that a measurement may read.
  static constexpr int margin = 48;

  /// Starts on a new stretch. Every cell must be zero.
  void place(const PeakScale& scale, int rows, int first_column);
  float& at(int row, int column) { return cells_[index(row, column)]; }

  /// Whether no neighbouring cell is higher. Of equal ones, only the first counts.
  [[nodiscard]] bool is_maximum(const GridPoint& point) const;

  /// The maximum of the smoothed surface above `start`, with its smoothed height, unless it is too
  /// low to be a peak or too far away.
  [[nodiscard]] std::optional<GridPoint> climb(GridPoint start) const;

  /// Nothing if the maximum is a spike, a shoulder of a taller peak, or does not stand out.
  [[nodiscard]] std::optional<Peak> measure(const GridPoint& top, const Sums& clipped);

 private:
  static constexpr int row_padding = 12;
  [[nodiscard]] std::size_t index(int row, int column) const {
    return static_cast<std::size_t>(column - first_column_ + margin) * stride_ +
           static_cast<std::size_t>(row + row_padding);
  }
  [[nodiscard]] float smoothed(int row, int column) const;
  [[nodiscard]] float box_rows(int row, int column) const;
  [[nodiscard]] float mz_baseline(const GridPoint& top, float height) const;
  [[nodiscard]] float pedestal(const GridPoint& top) const;
  void trace(const GridPoint& top);
  [[nodiscard]] std::optional<int> valley(const GridPoint& top, int down, int across,
                                          int steps) const;
  [[nodiscard]] int edge(int from, int direction, float height) const;
  [[nodiscard]] float drift_baseline(int first, int last) const;
  void mark_clipped(Peak& peak, int column, const Sums& clipped) const;
  [[nodiscard]] double centre_column(const Peak& peak, const GridPoint& top) const;

  PeakScale scale_;
  int rows_ = 0;
  int first_column_ = 0;
  std::size_t stride_ = 0;
  int half_rows_ = 1;
  int half_columns_ = 1;
  int smoothing_columns_ = 1;
  std::array<float, 12> row_weights_{};
  ZeroedArray<float> cells_;

  // The arrival time distribution around the maximum being measured, raw and smoothed.
  int trace_start_ = 0;
  std::vector<float> trace_;
  std::vector<float> smooth_trace_;
};

}  // namespace driftd
