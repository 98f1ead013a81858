#include "acquisition/chromatography/alignment.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <queue>
#include <tuple>

#include "acquisition/association/line_fit.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t fewest_anchors = 5;
constexpr double widest_shift_s = 300;

bool same_charge(int a, int b) {
  return a == b || a == 0 || b == 0;
}

/// Own time and shift of each feature that has exactly one counterpart, with time rising.
std::vector<CurvePoint> anchors_of(std::span<const Position> run,
                                   std::span<const Position> reference, const Tolerances& within) {
  std::vector<Position> sorted(reference.begin(), reference.end());
  std::ranges::stable_sort(sorted, {}, &Position::mz);
  std::vector<CurvePoint> anchors;
  for (const Position& own : run) {
    const double reach = own.mz * within.ppm / 1e6;
    std::vector<double> shifts;
    for (auto other = std::ranges::lower_bound(sorted, own.mz - reach, {}, &Position::mz);
         other != sorted.end() && other->mz <= own.mz + reach; ++other) {
      const double shift = other->retention_s - own.retention_s;
      if (same_charge(own.charge, other->charge) && std::abs(shift) < widest_shift_s &&
          100 * std::abs(own.mobility / other->mobility - 1) <= within.mobility_percent) {
        shifts.push_back(shift);
      }
    }
    if (shifts.size() == 1) anchors.push_back({own.retention_s, shifts[0]});
  }
  std::ranges::stable_sort(anchors, {}, &CurvePoint::x);
  return anchors;
}

/// The medians of successive stretches, which wrong pairs cannot move.
std::vector<CurvePoint> medians_of(const std::vector<CurvePoint>& anchors) {
  const std::size_t count = std::clamp<std::size_t>(anchors.size() / 9, 1, 60);
  std::vector<CurvePoint> knots;
  for (std::size_t k = 0; k < count; ++k) {
    std::vector<double> times;
    std::vector<double> shifts;
    for (auto i = k * anchors.size() / count; i < (k + 1) * anchors.size() / count; ++i) {
      times.push_back(anchors[i].x);
      shifts.push_back(anchors[i].y);
    }
    CurvePoint knot{median(times), median(shifts)};
    if (!knots.empty() && knot.x <= knots.back().x) continue;
    if (!knots.empty()) knot.y = std::max(knot.y, knots.back().y - 0.9 * (knot.x - knots.back().x));
    knots.push_back(knot);
  }
  return knots;
}

/// A group's extent on each axis, in tolerances. The largest is its complete linkage distance.
struct Cluster {
  std::array<double, 3> low;
  std::array<double, 3> high;
  int charge;
  std::vector<FeatureId> members;

  [[nodiscard]] double distance_to(const Cluster& other) const {
    double distance = same_charge(charge, other.charge) ? 0 : INFINITY;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      distance = std::max({distance, high[axis] - other.low[axis], other.high[axis] - low[axis]});
    }
    return distance;
  }

  [[nodiscard]] bool shares_a_run(const Cluster& other) const {
    return std::ranges::find_first_of(members, other.members, {}, &FeatureId::run,
                                      &FeatureId::run) != members.end();
  }

  void absorb(Cluster& other) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], other.low[axis]);
      high[axis] = std::max(high[axis], other.high[axis]);
    }
    charge = std::max(charge, other.charge);
    std::ranges::move(std::exchange(other.members, {}), std::back_inserter(members));
  }
};

}  // namespace

RetentionMap::RetentionMap(std::span<const Position> run, std::span<const Position> reference,
                           const Tolerances& tolerances, Warp warp) {
  const auto anchors = anchors_of(run, reference, tolerances);
  if (warp == Warp::none || anchors.size() < fewest_anchors) return;
  anchors_ = anchors.size();
  knots_ = medians_of(anchors);
  if (warp != Warp::linear) return;
  std::vector<LinePoint> points;
  for (const CurvePoint& anchor : anchors) {
    if (std::abs((*this)(anchor.x) - anchor.x - anchor.y) > tolerances.retention_s) continue;
    points.push_back({anchor.x, anchor.y});
  }
  if (const auto line = fit_line(points, Regression::ordinary); line && line->slope > -1) {
    constexpr double far_s = 1e6;
    knots_ = {{0, line->intercept}, {far_s, line->intercept + line->slope * far_s}};
  }
}

double RetentionMap::operator()(double retention_s) const {
  if (knots_.empty()) return retention_s;
  const auto after = std::ranges::upper_bound(knots_, retention_s, {}, &CurvePoint::x);
  if (after == knots_.begin()) return retention_s + after->y;
  const CurvePoint& before = *std::prev(after);
  if (after == knots_.end()) return retention_s + before.y;
  return retention_s +
         std::lerp(before.y, after->y, (retention_s - before.x) / (after->x - before.x));
}

std::vector<std::vector<FeatureId>> group_features(std::span<const std::vector<Position>> runs,
                                                   const Tolerances& tolerances) {
  std::vector<Cluster> clusters;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    for (std::size_t index = 0; index < runs[run].size(); ++index) {
      const Position& at = runs[run][index];
      const std::array place{std::log(at.mz) * 1e6 / tolerances.ppm,
                             std::log1p(at.mobility * 1e6) * 100 / tolerances.mobility_percent,
                             at.retention_s / tolerances.retention_s};
      clusters.push_back({place, place, at.charge, {{run, index}}});
    }
  }
  std::ranges::stable_sort(clusters, {}, [](const Cluster& one) { return one.low[0]; });

  using Link = std::tuple<double, std::uint32_t, std::uint32_t>;
  std::priority_queue<Link, std::vector<Link>, std::greater<>> links;
  for (std::uint32_t a = 0; a < clusters.size(); ++a) {
    for (auto b = a + 1; b < clusters.size() && clusters[b].low[0] <= clusters[a].low[0] + 1; ++b) {
      const double distance = clusters[a].distance_to(clusters[b]);
      if (distance <= 1) links.emplace(distance, a, b);
    }
  }
  // A cluster keeps the place of its first feature. Distances only grow, so a link whose distance
  // is out of date can simply go back in the queue.
  while (!links.empty()) {
    const auto [before, a, b] = links.top();
    links.pop();
    if (clusters[a].members.empty() || clusters[b].members.empty()) continue;
    const double distance = clusters[a].distance_to(clusters[b]);
    if (distance > 1 || clusters[a].shares_a_run(clusters[b])) continue;
    if (distance > before) {
      links.emplace(distance, a, b);
    } else {
      clusters[a].absorb(clusters[b]);
    }
  }
  std::vector<std::vector<FeatureId>> groups;
  for (Cluster& cluster : clusters) {
    std::ranges::sort(cluster.members, {}, &FeatureId::run);
    if (!cluster.members.empty()) groups.push_back(std::move(cluster.members));
  }
  return groups;
}

}  // namespace driftd
