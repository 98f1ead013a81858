#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/ions/spots.hpp"

namespace driftd {

/// Finds spots by m/z, and holds what is needed to pass over most of them.
class SpotIndex {
 public:
  struct Point {
    double mz;
    float row;
    float ions;
  };

  /// The spots come with m/z rising.
  explicit SpotIndex(const std::vector<Spot>& spots);

  [[nodiscard]] std::size_t size() const { return points_.size(); }
  const Point& operator[](std::size_t spot) const { return points_[spot]; }
  /// The first spot at or above `mz`, or size().
  [[nodiscard]] std::size_t first_from(double mz) const;

 private:
  [[nodiscard]] std::size_t bucket_of(double mz) const;

  std::vector<Point> points_;
  double buckets_per_mz_ = 0;
  /// The first spot of each bucket, and the end of the last.
  std::vector<std::uint32_t> starts_;
};

}  // namespace driftd
