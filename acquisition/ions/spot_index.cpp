#include "acquisition/ions/spot_index.hpp"

#include <algorithm>
#include <numeric>

namespace driftd {

SpotIndex::SpotIndex(const std::vector<Spot>& spots) : starts_(8 * spots.size() + 2) {
  points_.reserve(spots.size());
  for (const Spot& spot : spots)
    points_.push_back({spot.mz, static_cast<float>(spot.row), static_cast<float>(spot.ions)});
  if (!spots.empty())
    buckets_per_mz_ = static_cast<double>(starts_.size()) / std::max(1.0, spots.back().mz);
  for (const Point& point : points_) ++starts_[bucket_of(point.mz) + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

std::size_t SpotIndex::bucket_of(double mz) const {
  return std::min<std::size_t>(rounded_count(mz * buckets_per_mz_), starts_.size() - 2);
}

std::size_t SpotIndex::first_from(double mz) const {
  const std::size_t bucket = bucket_of(mz);
  const auto first = std::ranges::lower_bound(
      points_.begin() + starts_[bucket], points_.begin() + starts_[bucket + 1], mz, {}, &Point::mz);
  return static_cast<std::size_t>(first - points_.begin());
}

}  // namespace driftd
