#pragma once

// Brings the features of several runs together, as DEIMoS does (Colby et al. 2022).

#include <span>
#include <vector>

#include "acquisition/run/curve.hpp"

namespace driftd {

/// Where a feature lies.
struct Position {
  double mz = 0;
  /// 0 if it was assumed.
  int charge = 0;
  /// CCS over charge, or arrival time; the same in every run.
  double mobility = 0;
  double retention_s = 0;
};

struct Tolerances {
  double ppm = 20;
  double mobility_percent = 1.5;
  double retention_s = 18;
};

enum class Warp { none, linear, smooth };

inline constexpr Names<Warp, 3> warp_names{
    {{Warp::none, "none"}, {Warp::linear, "linear"}, {Warp::smooth, "smooth"}}};

/// Maps a run's retention times to the reference's, and never changes their order. No time is moved
/// further than the pairs of features around it show.
class RetentionMap {
 public:
  /// A feature that has one counterpart in the reference, which has no other.
  struct Pair {
    double retention_s = 0;
    double shift_s = 0;
    /// It agrees with its neighbours.
    bool used = false;
  };

  RetentionMap() = default;
  /// With too few features in common, or if most disagree, it changes nothing.
  RetentionMap(std::span<const Position> run, std::span<const Position> reference,
               const Tolerances& tolerances, Warp warp);

  [[nodiscard]] double operator()(double retention_s) const;
  /// The inverse.
  [[nodiscard]] double own_s(double aligned_s) const;
  /// How many pairs it rests on; 0 if it changes nothing.
  [[nodiscard]] std::size_t anchors() const;
  /// With time rising.
  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }
  /// The standard deviation of the used pairs about it.
  [[nodiscard]] double scatter_s() const;

 private:
  /// Own time and shift, with time rising. Beyond them the nearest shift holds.
  std::vector<CurvePoint> knots_;
  std::vector<Pair> pairs_;
};

struct FeatureId {
  std::size_t run = 0;
  std::size_t index = 0;
};

/// Complete linkage: no two features of a group differ by more than the tolerance on any axis, or
/// come from one run. The groups come by m/z, and their features by run.
std::vector<std::vector<FeatureId>> group_features(std::span<const std::vector<Position>> runs,
                                                   const Tolerances& tolerances);

}  // namespace driftd
