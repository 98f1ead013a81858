#pragma once

#include <vector>

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// The part of the signal that one isotope of an ion accounts for.
struct AssignedPeak {
  float bin = 0;
  float scan = 0;
  float sigma_bins = 0;
  float sigma_scans = 0;
  float ions = 0;
  /// The standard deviation of `ions`.
  float sd = 0;
  /// The index of the apex at which its ion was found.
  std::uint32_t owner = 0;
};

/// The peaks of the ions that were found so far. Weaker ions are sought in what these leave.
class AssignedPeaks {
 public:
  /// `signal` must outlive it.
  explicit AssignedPeaks(const Signal& signal);

  void add(const AssignedPeak& peak);

  struct Overlap {
    double ions = 0;
    double variance = 0;
  };
  /// What they add to the reading of a peak here.
  [[nodiscard]] Overlap at(double bin, double scan) const;
  /// The standard deviation that their echoes add to it.
  [[nodiscard]] double echoes_at(double bin, double scan) const;

  /// Calls `visit` with at least those from one bin to another.
  template <class Visit>
  void for_each(double first_bin, double last_bin, const Visit& visit) const {
    for (std::size_t i = bucket_of(first_bin), last = bucket_of(last_bin); i <= last; ++i) {
      for (const AssignedPeak& peak : buckets_[i]) visit(peak);
    }
  }

 private:
  [[nodiscard]] std::size_t bucket_of(double bin) const {
    return std::min<std::size_t>(buckets_.size() - 1, rounded_count(bin * buckets_per_bin_));
  }

  const Signal& signal_;
  double buckets_per_bin_;
  std::vector<std::vector<AssignedPeak>> buckets_;
};

}  // namespace driftd
