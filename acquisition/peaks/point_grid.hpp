#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/peaks/peak.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// A run of a PointGrid's points.
struct GridPoints {
  /// A place holds the row, and below it so many of the column's lowest bits.
  static constexpr std::uint32_t column_bits = 12;
  static constexpr std::uint32_t column_mask = (1U << column_bits) - 1;

  std::span<const std::uint32_t> places;
  std::span<const float> values;

  static int row_of(std::uint32_t place) { return static_cast<int>(place >> column_bits); }
  /// How far its column lies beyond one that is not far before it.
  static int columns_beyond(std::uint32_t place, int column) {
    return static_cast<int>((place - static_cast<std::uint32_t>(column)) & column_mask);
  }
};

/// The points of summed frames on a PeakScale's grid, sorted into chunks of columns. Within a chunk
/// their rows rise. Its memory is used again for the next frames.
class PointGrid {
 public:
  static constexpr int chunk_columns = 16;

  void fill(const Sums& sums, PeakScale scale, Workers& workers);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int chunks() const { return static_cast<int>(starts_.size()) - 1; }
  /// Those of the chunks from `first` up to `end`. Chunks that do not exist are empty.
  [[nodiscard]] GridPoints points(int first, int end) const;
  /// The sum of the box that reaches so many rows and columns to each side of a cell.
  [[nodiscard]] double sum_around(int row, int column, int rows, int columns) const;

 private:
  void sort_strip(const Sums& sums, PeakScale scale, std::uint32_t end_bin,
                  std::span<std::uint32_t> cursors, std::uint32_t* next);

  int rows_ = 0;
  std::vector<std::uint32_t> starts_{0};
  std::vector<std::uint32_t> places_;
  std::vector<float> values_;
};

}  // namespace driftd
