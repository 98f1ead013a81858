#include "acquisition/drift/common_shift.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/densities.hpp"

namespace driftd {
namespace {

// In percent. Between real runs an ion keeps its CCS to 0.1%, counting included. The few that
// unrelated samples share scatter by 0.4%, and different ions of one m/z by 1% or more.
constexpr double least_scatter = 0.04;
constexpr double usual_scatter = 0.1;
constexpr double most_scatter = 0.4;
constexpr double least_chance_scatter = 1;
constexpr int rounds = 8;

/// The density of each change if it were chance. That need not centre on zero, since another class
/// of compounds is larger or smaller throughout.
std::vector<double> chance_densities(std::span<const Change> changes) {
  std::vector<double> values(changes.size());
  std::ranges::transform(changes, values.begin(), &Change::percent);
  const double centre = median(values);
  for (double& value : values) value = std::abs(value - centre);
  const double variance = square(std::max(least_chance_scatter, median(values)));
  for (double& value : values) value = heavy_density(value, variance);
  return values;
}

}  // namespace

double densest(std::vector<double> values, double width) {
  std::ranges::sort(values);
  std::size_t best = 0;
  std::size_t most = 0;
  for (std::size_t first = 0, end = 0; first < values.size(); ++first) {
    while (end < values.size() && values[end] - values[first] <= width) ++end;
    if (end - first > most) std::tie(best, most) = std::pair(first, end - first);
  }
  return values[best + most / 2];
}

// Expectation and maximisation, from the densest spot.
CommonShift fit_common_shift(std::span<const Change> changes) {
  const std::vector<double> chance = chance_densities(changes);
  CommonShift fit;
  for (const Change& one : changes) fit.shares.push_back(one.percent / one.lever);
  fit.shift = densest(fit.shares, 4 * usual_scatter);
  double scatter_variance = square(usual_scatter);
  double prior = 0.5;
  for (int round = 1;; ++round) {
    double members = 0;
    double information = 0;
    double pull = 0;
    double pull_squares = 0;
    double excess = 0;
    double excess_weight = 0;
    for (std::size_t i = 0; i < changes.size(); ++i) {
      const Change& one = changes[i];
      const double variance = one.variance + scatter_variance;
      const double off = one.percent - fit.shift * one.lever;
      const double shared = prior * normal_density(off, std::sqrt(variance));
      const double either = shared + (1 - prior) * chance[i];
      const double share = fit.shares[i] = shared / either;
      if (round == rounds) fit.evidence += std::log(either / chance[i]);
      members += share;
      information += share * square(one.lever) / variance;
      pull += share * one.lever * off / variance;
      pull_squares += square(share * one.lever * off / variance);
      excess += share * (square(off) - one.variance) / square(variance);
      excess_weight += share / square(variance);
    }
    if (!(members > 1e-6)) return fit;
    fit.shift += pull / information;
    // The larger of what the model expects and what the residuals show.
    fit.sd = std::sqrt(std::max(information, pull_squares)) / information;
    if (round == rounds) return fit;
    scatter_variance =
        std::clamp(excess / excess_weight, square(least_scatter), square(most_scatter));
    prior = (members + 0.5) / (static_cast<double>(changes.size()) + 1);
  }
}

}  // namespace driftd
