#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "acquisition/peaks/point_grid.hpp"
#include "acquisition/peaks/smoothing.hpp"
#include "acquisition/support/four.hpp"
#include "acquisition/support/zeroed_array.hpp"

namespace driftd {

/// A maximum of the smoothed surface.
struct Top {
  int row = 0;
  int column = 0;
  float height = 0;
};

/// A stretch of columns laid out densely. It is smoothed in patches, and only where it is looked
/// at.
class Surface {
 public:
  static constexpr int owned_columns = 192;
  /// The columns on each side that a measurement may read.
  static constexpr int margin = 48;
  static constexpr int most_climbing_steps = 6;

  /// Lays out the stretch from `first_column` on. `points` are those of it and of its margins.
  void load(const PeakScale& scale, int rows, int first_column, const GridPoints& points);
  /// Makes it ready for the next stretch.
  void clear(const GridPoints& points);

  /// The maxima of the smoothed surface that lie near and above those of `owned`, unless they are
  /// too low to be peaks. They come by column and row, and are valid until the next call.
  const std::vector<Top>& tops_above(const GridPoints& owned);

  [[nodiscard]] const PeakScale& scale() const { return scale_; }
  [[nodiscard]] int rows() const { return rows_; }
  /// A peak's core reaches this far to each side of its top.
  [[nodiscard]] int half_rows() const { return smoothing_.rows; }
  [[nodiscard]] int half_columns() const { return half_columns_; }

  /// The following rows of its column come after it. Up to 8 before the first row, and 24
  /// after the last, are zero.
  [[nodiscard]] const float* cell(int row, int column) const {
    return &cells_[layout_.index(row, column)];
  }
  /// The same, smoothed. The cells next to it may be read too.
  const float* smoothed(int row, int column) {
    const std::size_t patch =
        static_cast<std::uint32_t>(column - layout_.origin) / patch_step * patch_rows_ +
        static_cast<std::uint32_t>(row) / patch_step;
    if (ready_[patch] == 0) smooth(patch);
    return &smooth_[layout_.index(row, column)];
  }
  /// Smoothed cells in a line, as far as they are ready. There is at least the first.
  struct Line {
    const float* first;
    std::ptrdiff_t step;
    int count;
  };
  /// One of `down` and `across` is 0, and the other 1 or -1.
  Line smoothed_line(int row, int column, int down, int across) {
    const auto within = static_cast<int>(
        static_cast<std::uint32_t>(down != 0 ? row : column - layout_.origin) % patch_step);
    return {smoothed(row, column), down + across * static_cast<std::ptrdiff_t>(layout_.stride),
            2 + (down + across > 0 ? patch_step - 1 - within : within)};
  }
  /// The sum of one column over the rows of a core.
  [[nodiscard]] float box_rows(int row, int column) const {
    const float* first = cell(row - half_rows(), column);
    return sum_of_four(load_four(first) * in_core_[0] + load_four(first + 4) * in_core_[1] +
                       load_four(first + 8) * in_core_[2]);
  }

 private:
  static constexpr int row_padding = 8;
  /// Patches overlap, so that each holds the neighbours of its own cells.
  static constexpr int patch_step = Smoothing::patch_side - 2;

  /// Where cells lie. Loops that write cells keep a copy, which the compiler need not read again.
  struct Layout {
    /// The first column of the margin.
    int origin = 0;
    std::size_t stride = 0;

    [[nodiscard]] std::size_t index(int row, int column) const {
      return static_cast<std::size_t>(column - origin) * stride +
             static_cast<std::size_t>(row + row_padding);
    }
    [[nodiscard]] int column_of(std::uint32_t place) const {
      return origin + GridPoints::columns_beyond(place, origin);
    }
    [[nodiscard]] std::size_t index(std::uint32_t place) const {
      return index(GridPoints::row_of(place), column_of(place));
    }
  };

  void smooth(std::size_t patch);
  /// Leaves in starts_ those of its first `count` that may be part of a peak, and returns how many.
  std::size_t keep_promising(std::size_t count);
  std::optional<Top> climb(int row, int column);

  PeakScale scale_;
  int rows_ = 0;
  Layout layout_;
  int half_columns_ = 1;
  Smoothing smoothing_;
  /// For the rows from the first of a core on.
  std::array<Four, 3> row_weights_{};
  std::array<Four, 3> in_core_{};
  ZeroedArray<float> cells_;

  ZeroedArray<float> smooth_;
  std::size_t patch_rows_ = 0;
  std::vector<std::uint8_t> ready_;
  std::vector<std::size_t> smoothed_;

  std::vector<std::uint32_t> starts_;
  std::vector<Top> tops_;
};

}  // namespace driftd
