#include "acquisition/chromatography/alignment.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <queue>
#include <tuple>
#include <utility>

#include "acquisition/association/line_fit.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t fewest_anchors = 3;
// Fewer give one shift for the whole run.
constexpr std::size_t fewest_for_a_slope = 6;
constexpr std::size_t most_knots = 60;
constexpr double widest_shift_s = 300;
constexpr double steepest_shift = 0.5;

bool same_charge(int a, int b) {
  return a == b || a == 0 || b == 0;
}

std::vector<Position> by_mz(std::span<const Position> positions) {
  std::vector<Position> sorted(positions.begin(), positions.end());
  std::ranges::stable_sort(sorted, {}, &Position::mz);
  return sorted;
}

/// The only one of `sorted` that could be this feature, or null.
const Position* only_counterpart(const Position& own, const std::vector<Position>& sorted,
                                 const Tolerances& within) {
  const double reach = own.mz * within.ppm / 1e6;
  const Position* only = nullptr;
  for (auto other = std::ranges::lower_bound(sorted, own.mz - reach, {}, &Position::mz);
       other != sorted.end() && other->mz <= own.mz + reach; ++other) {
    if (!same_charge(own.charge, other->charge) ||
        std::abs(other->retention_s - own.retention_s) > widest_shift_s ||
        100 * std::abs(own.mobility / other->mobility - 1) > within.mobility_percent)
      continue;
    if (std::exchange(only, &*other) != nullptr) return nullptr;
  }
  return only;
}

/// The shift at a time, by Siegel's repeated medians, which wrong pairs cannot move.
double robust_shift(std::span<const RetentionMap::Pair> near, double retention_s) {
  std::vector<double> slopes;
  std::vector<double> values;
  for (const auto& one : near.first(near.size() < fewest_for_a_slope ? 0 : near.size())) {
    values.clear();
    for (const auto& other : near) {
      // The ions of one compound say nothing of a slope.
      if (const double apart_s = other.retention_s - one.retention_s; std::abs(apart_s) > 3)
        values.push_back((other.shift_s - one.shift_s) / apart_s);
    }
    slopes.push_back(median_in_place(std::span(values)));
  }
  const double slope = std::clamp(median(std::move(slopes)), -steepest_shift, steepest_shift);
  values.clear();
  for (const auto& one : near)
    values.push_back(one.shift_s + slope * (retention_s - one.retention_s));
  const auto [least, most] = std::ranges::minmax(near, {}, &RetentionMap::Pair::shift_s);
  return std::clamp(median(std::move(values)), least.shift_s, most.shift_s);
}

std::vector<CurvePoint> knots_through(std::span<const RetentionMap::Pair> pairs) {
  const std::size_t near = std::min(pairs.size(), std::clamp<std::size_t>(pairs.size() / 8, 9, 31));
  const std::size_t count = std::min(pairs.size(), most_knots);
  std::vector<CurvePoint> knots;
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t i = k * (pairs.size() - 1) / (count - 1);
    const std::size_t first = std::min(i - std::min(i, near / 2), pairs.size() - near);
    CurvePoint knot{pairs[i].retention_s,
                    robust_shift(pairs.subspan(first, near), pairs[i].retention_s)};
    if (!knots.empty()) {
      const double reach_s = steepest_shift * (knot.x - knots.back().x);
      if (reach_s <= 0) continue;
      knot.y = std::clamp(knot.y, knots.back().y - reach_s, knots.back().y + 2 * reach_s);
    }
    knots.push_back(knot);
  }
  return knots;
}

/// Between the knots around `at`, whose places `place` gives.
double shift_at(const std::vector<CurvePoint>& knots, double at, const auto& place) {
  if (knots.empty()) return 0;
  const auto after = std::ranges::upper_bound(knots, at, {}, place);
  if (after == knots.begin()) return after->y;
  const CurvePoint& before = *std::prev(after);
  if (after == knots.end()) return before.y;
  return std::lerp(before.y, after->y, (at - place(before)) / (place(*after) - place(before)));
}

/// A group's extent in m/z, mobility and retention time, in tolerances.
struct Cluster {
  using Axes = std::array<double, 3>;
  Axes low;
  Axes high;
  int charge;
  /// By run.
  std::vector<FeatureId> members;

  /// The extent that both would have, or infinity if it exceeds `most` on any axis. m/z tells least
  /// of which isomer a feature is, and scatters most.
  [[nodiscard]] double distance_to(const Cluster& other, const Axes& most = {1, 1, 1}) const {
    constexpr Axes weights{0.1, 1, 2};
    double distance = same_charge(charge, other.charge) ? 0 : INFINITY;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double extent =
          std::max(high[axis], other.high[axis]) - std::min(low[axis], other.low[axis]);
      distance += extent > most[axis] ? INFINITY : weights[axis] * square(extent);
    }
    return distance;
  }

  [[nodiscard]] bool shares_a_run(const Cluster& other) const {
    return std::ranges::any_of(other.members, [&](const FeatureId& one) {
      return std::ranges::binary_search(members, one.run, {}, &FeatureId::run);
    });
  }

  void absorb(Cluster& other) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], other.low[axis]);
      high[axis] = std::max(high[axis], other.high[axis]);
    }
    charge = std::max(charge, other.charge);
    const auto middle = members.insert(members.end(), other.members.begin(), other.members.end());
    std::ranges::inplace_merge(members, middle, {}, &FeatureId::run);
    other.members = {};
  }
};

/// Joins the nearest first, while they stay within `most`, and leaves them by m/z.
void link_completely(std::vector<Cluster>& clusters, const Cluster::Axes& most) {
  std::ranges::stable_sort(clusters, {}, [](const Cluster& one) { return one.low[0]; });
  using Link = std::tuple<double, std::uint32_t, std::uint32_t>;
  std::priority_queue<Link, std::vector<Link>, std::greater<>> links;
  for (std::uint32_t a = 0; a < clusters.size(); ++a) {
    for (auto b = a + 1; b < clusters.size() && clusters[b].low[0] <= clusters[a].low[0] + most[0];
         ++b) {
      const double distance = clusters[a].distance_to(clusters[b], most);
      if (std::isfinite(distance)) links.emplace(distance, a, b);
    }
  }
  // A cluster keeps the place of its first feature. Distances only grow, so a link whose distance
  // is out of date can simply go back in the queue.
  while (!links.empty()) {
    const auto [before, a, b] = links.top();
    links.pop();
    if (clusters[a].members.empty() || clusters[b].members.empty()) continue;
    const double distance = clusters[a].distance_to(clusters[b], most);
    if (std::isinf(distance) || clusters[a].shares_a_run(clusters[b])) continue;
    if (distance > before) {
      links.emplace(distance, a, b);
    } else {
      clusters[a].absorb(clusters[b]);
    }
  }
  std::erase_if(clusters, [](const Cluster& one) { return one.members.empty(); });
}

}  // namespace

RetentionMap::RetentionMap(std::span<const Position> run, std::span<const Position> reference,
                           const Tolerances& tolerances, Warp warp) {
  const std::vector<Position> own = by_mz(run);
  const std::vector<Position> theirs = by_mz(reference);
  for (const Position& one : own) {
    const Position* other = only_counterpart(one, theirs, tolerances);
    if (other != nullptr && only_counterpart(*other, own, tolerances) == &one)
      pairs_.push_back({one.retention_s, other->retention_s - one.retention_s});
  }
  std::ranges::stable_sort(pairs_, {}, &Pair::retention_s);
  if (warp == Warp::none || pairs_.size() < fewest_anchors) return;

  knots_ = knots_through(pairs_);
  std::vector<Pair> agreeing;
  const auto agrees = [&](const Pair& one) {
    return std::abs((*this)(one.retention_s) - one.retention_s - one.shift_s) <
           tolerances.retention_s / 2;
  };
  std::ranges::copy_if(pairs_, std::back_inserter(agreeing), agrees);
  const bool shown = agreeing.size() >= fewest_anchors && 2 * agreeing.size() > pairs_.size();
  for (Pair& one : pairs_) one.used = shown && agrees(one);
  knots_ = shown ? knots_through(agreeing) : std::vector<CurvePoint>{};
  if (warp != Warp::linear || knots_.size() < 2 || agreeing.size() < fewest_for_a_slope) return;
  std::vector<LinePoint> points;
  points.reserve(agreeing.size());
  for (const Pair& one : agreeing) points.push_back({one.retention_s, one.shift_s});
  if (const auto line = fit_line(points, Regression::ordinary); line && line->slope > -1) {
    knots_ = {knots_.front(), knots_.back()};
    for (CurvePoint& knot : knots_) knot.y = line->intercept + line->slope * knot.x;
  }
}

double RetentionMap::operator()(double retention_s) const {
  return retention_s + shift_at(knots_, retention_s, [](const CurvePoint& knot) { return knot.x; });
}

double RetentionMap::own_s(double aligned_s) const {
  return aligned_s -
         shift_at(knots_, aligned_s, [](const CurvePoint& knot) { return knot.x + knot.y; });
}

std::size_t RetentionMap::anchors() const {
  return static_cast<std::size_t>(std::ranges::count(pairs_, true, &Pair::used));
}

double RetentionMap::scatter_s() const {
  std::vector<double> misses;
  for (const Pair& one : pairs_) {
    if (one.used)
      misses.push_back(std::abs((*this)(one.retention_s) - one.retention_s - one.shift_s));
  }
  return sigma_per_mad * median(std::move(misses));
}

std::vector<std::vector<FeatureId>> group_features(std::span<const std::vector<Position>> runs,
                                                   const Tolerances& tolerances) {
  // To link all pairs would take the square of the runs. So what is plainly one feature is joined
  // first, a few runs at a time.
  constexpr Cluster::Axes plainly_one{0.9, 0.5, 0.25};
  constexpr std::size_t runs_at_once = 8;
  std::vector<std::vector<Cluster>> batches;
  for (std::size_t run = 0; run < runs.size(); ++run) {
    std::vector<Cluster>& own = batches.emplace_back();
    for (std::size_t index = 0; index < runs[run].size(); ++index) {
      const Position& at = runs[run][index];
      const std::array place{std::log(at.mz) * 1e6 / tolerances.ppm,
                             std::log1p(at.mobility * 1e6) * 100 / tolerances.mobility_percent,
                             at.retention_s / tolerances.retention_s};
      own.push_back({place, place, at.charge, {{run, index}}});
    }
  }
  do {
    std::vector<std::vector<Cluster>> joined((batches.size() + runs_at_once - 1) / runs_at_once);
    for (std::size_t i = 0; i < batches.size(); ++i)
      std::ranges::move(batches[i], std::back_inserter(joined[i / runs_at_once]));
    for (std::vector<Cluster>& some : joined)
      link_completely(some, joined.size() > 1 ? plainly_one : Cluster::Axes{1, 1, 1});
    batches = std::move(joined);
  } while (batches.size() > 1);
  std::vector<std::vector<FeatureId>> groups;
  for (std::vector<Cluster>& all : batches) {
    for (Cluster& cluster : all) groups.push_back(std::move(cluster.members));
  }
  return groups;
}

}  // namespace driftd
