#include "acquisition/chromatography/drift_offset.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

#include "acquisition/support/densities.hpp"

namespace driftd {
namespace {

constexpr std::size_t fragments_kept = 400;
constexpr std::size_t origins_kept = 12;
// The share of fragments whose precursor was not seen, over the span in which they may arrive.
constexpr double orphans_per_ms = 0.15 / (2 * DriftOffset::widest_ms);
constexpr double least_scatter_ms = 0.03;
// What is known of the terms before any fragment is seen.
constexpr double usual_slope_ms = 0.2;
constexpr double term_sd_ms = 0.2;

Eigen::Vector3d terms_of(const Origin& origin) {
  return {1, origin.log_mz_ratio, origin.lost_charge ? 1.0 : 0.0};
}

}  // namespace

void DriftOffset::add(std::vector<Origin> origins) {
  if (origins.empty()) return;
  std::ranges::stable_sort(origins, std::greater{}, &Origin::prior);
  origins.resize(std::min(origins.size(), origins_kept));
  fragments_.push_back(std::move(origins));
  if (fragments_.size() > fragments_kept) fragments_.pop_front();
  ++fresh_;
}

double DriftOffset::of(const Origin& origin) const {
  return terms_of(origin).dot(Eigen::Vector3d(terms_ms_.data()));
}

std::vector<double> DriftOffset::weigh(const std::vector<Origin>& origins) const {
  std::vector<double> weights;
  weights.reserve(origins.size());
  double all = orphans_per_ms;
  for (const Origin& origin : origins) {
    all +=
        weights.emplace_back(origin.prior * error_density(origin.later_ms - of(origin),
                                                          std::hypot(scatter_ms_, origin.sd_ms)));
  }
  for (double& weight : weights) weight /= all;
  return weights;
}

// Searches for the line of offset against log m/z on which most pairs lie. Chance pairs are spread
// evenly. Unfragmented precursors give their offset directly.
void DriftOffset::search() {
  constexpr double step_ms = 0.05;
  constexpr double reach_ms = 0.15;
  std::vector<double> survivors;
  for (const std::vector<Origin>& origins : fragments_) {
    if (origins.front().survived) survivors.push_back(origins.front().later_ms);
  }
  const bool anchored = survivors.size() >= 3;
  const double anchor_ms = median(std::move(survivors));
  const int shifts = anchored ? 8 : 20;
  double best = std::numeric_limits<double>::lowest();
  for (int tilt = -2; tilt <= 8; ++tilt) {
    for (int shift = -shifts; shift <= shifts; ++shift) {
      const Eigen::Vector3d terms(anchored ? anchor_ms : step_ms * shift, 2 * step_ms * tilt,
                                  anchored ? step_ms * shift : 0);
      double score =
          -0.5 * (square(terms[1] - usual_slope_ms) + square(terms[2])) / square(term_sd_ms);
      for (const std::vector<Origin>& origins : fragments_) {
        double density = 0;
        for (const Origin& origin : origins) {
          const double off = origin.later_ms - terms_of(origin).dot(terms);
          density += origin.prior * std::max(0.0, 1 - square(off / reach_ms)) * 0.75 / reach_ms;
        }
        if (density > 0) score += std::log1p(density / orphans_per_ms);
      }
      if (score <= best) continue;
      best = score;
      Eigen::Map<Eigen::Vector3d>(terms_ms_.data()) = terms;
    }
  }
  scatter_ms_ = reach_ms / 2;
}

// One round of expectation-maximisation.
void DriftOffset::refine() {
  const double firmness = 1 / square(term_sd_ms);
  Eigen::Matrix3d normal = Eigen::Vector3d(1, firmness, firmness).asDiagonal();
  Eigen::Vector3d pull(0, firmness * usual_slope_ms, 0);
  // As if a few fragments had scattered by 0.1 ms.
  double count = 3;
  double squares = count * square(0.1);
  for (const std::vector<Origin>& origins : fragments_) {
    const std::vector<double> shares = weigh(origins);
    for (std::size_t i = 0; i < origins.size(); ++i) {
      const Origin& origin = origins[i];
      const Eigen::Vector3d terms = terms_of(origin);
      const double variance = square(scatter_ms_) + square(origin.sd_ms);
      const double off = origin.later_ms - of(origin);
      const double share = shares[i] / (1 + square(off) / (9 * variance));
      normal += share / variance * terms * terms.transpose();
      pull += share / variance * origin.later_ms * terms;
      // A survivor keeps its time far more closely than a fragment does.
      if (origin.survived) continue;
      count += share;
      squares += share * (square(off) - square(origin.sd_ms));
    }
  }
  Eigen::Map<Eigen::Vector3d>(terms_ms_.data()) = normal.ldlt().solve(pull);
  scatter_ms_ = std::sqrt(std::max(square(least_scatter_ms), squares / count));
}

void DriftOffset::learn() {
  if (fresh_ == 0 || 4 * fresh_ < fragments_.size()) return;
  fresh_ = 0;
  if (!found_) search();
  for (int rounds = found_ ? 1 : 8; rounds > 0; --rounds) refine();
  found_ = fragments_.size() == fragments_kept;
}

}  // namespace driftd
