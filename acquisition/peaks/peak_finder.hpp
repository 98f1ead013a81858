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

  /// The points of the latest call.
  [[nodiscard]] const PointGrid& grid() const { return grid_; }

  /// Frees its scratch space if the last frame had more rows.
  void shed_scratch_beyond(std::uint32_t rows);

 private:
  Workers& workers_;
  std::vector<Surface> surfaces_;
  PointGrid grid_;
};

}  // namespace driftd
