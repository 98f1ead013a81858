#pragma once

// Pictures and sums of a part of some frames.

#include <cmath>

#include "acquisition/frame/frame.hpp"

namespace driftd {

struct Region {
  double lowest_mz = 0;
  double highest_mz = INFINITY;
  double earliest_ms = 0;
  double latest_ms = INFINITY;

  /// The part of it that the frame covers.
  [[nodiscard]] Region within(const Frame& frame) const;
};

/// The frame with only the points in the region's m/z range, or near enough to affect their
/// decoding.
Frame cropped(Frame frame, const Region& region);

/// Adds each scan's counts in the region to `by_scan`, and returns their sum.
double sum_region(const Frame& frame, const Region& region, std::vector<double>& by_scan);

/// Counts on an even grid of m/z by arrival time.
class HeatMap {
 public:
  /// The region must be finite, and the grid is made no finer than `like` is.
  HeatMap(const Region& area, std::uint32_t most_columns, std::uint32_t most_rows,
          const Frame& like);

  void add(const Frame& frame);

  Region region;
  std::uint32_t columns;
  std::uint32_t rows;
  /// Row after row, from the earliest.
  std::vector<float> counts;
};

}  // namespace driftd
