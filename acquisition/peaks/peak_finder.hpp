#pragma once

#include <vector>

#include "acquisition/peaks/peak.hpp"
#include "acquisition/peaks/surface.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Finds the two-dimensional peaks of summed frames. It keeps only scratch space between calls.
class PeakFinder {
 public:
  /// `workers` must outlive it.
  explicit PeakFinder(Workers& workers) : workers_(workers), surfaces_(workers.size()) {}

  /// `clipped` has a point wherever a cell of `sums` clipped. The peaks come with bins rising.
  std::vector<Peak> find(const Sums& sums, const Sums& clipped, const PeakScale& scale);

 private:
  void sort_by_column(const Sums& sums, const PeakScale& scale);

  Workers& workers_;
  std::vector<Surface> surfaces_;
  std::vector<std::uint32_t> chunk_starts_;
  std::vector<GridPoint> points_;
};

}  // namespace driftd
