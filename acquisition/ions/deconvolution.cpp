#include "acquisition/ions/deconvolution.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <optional>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// In chi-square: what a second conformer must gain over one of the expected width, and over one of
// any width. Without the latter, it could as well be a spread of many.
constexpr double gain_over_usual = 9;
constexpr double gain_over_broad = 2;
// A smaller conformer so near cannot be told from a tail.
constexpr double least_share = 0.2;
constexpr double least_sigmas_apart = 1;
constexpr double window_sigmas = 3.2;
// No real peak has exactly the common shape, which limits its place to this part of its sigma.
constexpr double least_sd_sigmas = 0.02;

/// The rows around a peak, scaled to a height of 1.
struct Samples {
  Eigen::ArrayXd rows;
  Eigen::ArrayXd levels;
  Eigen::ArrayXd weights;
};

Samples samples_of(const Distribution& distribution, const Component& single,
                   const PeakShape& shape) {
  const double reach = window_sigmas * single.sigma;
  const auto first = std::max(0L, std::lround(single.centre - reach));
  const auto last =
      std::min(std::ssize(distribution.levels) - 1, std::lround(single.centre + reach));
  const Eigen::Index count = last - first + 1;
  const Eigen::Map<const Eigen::ArrayXd> levels(distribution.levels.data() + first, count);
  const Eigen::Map<const Eigen::ArrayXd> variance(distribution.variance_per_count.data() + first,
                                                  count);
  const double height = levels.maxCoeff();
  // An error of shape is smooth, so finer scans are no more evidence against it.
  const double misfit = square(shape.misfit * height) * single.sigma / 2;
  return {Eigen::ArrayXd::LinSpaced(count, static_cast<double>(first), static_cast<double>(last)),
          levels / height, height * (variance * (levels + variance) + misfit).rsqrt()};
}

struct Mixture {
  std::vector<Component> components;
  /// With what the width costs.
  double chi_square;
};

// Damped Gauss-Newton on the heights, the centres and the common log sigma, in that order.
std::optional<Mixture> fit_mixture(const Samples& samples, const std::vector<double>& centres,
                                   double start_sigma, const PeakShape& shape) {
  constexpr double nudge = 1e-3;
  const auto count = std::ssize(centres);
  const Eigen::Index rows = samples.rows.size();
  Eigen::VectorXd p(2 * count + 1);
  p.head(count).setConstant(1 / std::sqrt(static_cast<double>(count)));
  p.segment(count, count) = Eigen::Map<const Eigen::VectorXd>(centres.data(), count);
  p[2 * count] = std::log(start_sigma);
  Eigen::MatrixXd jacobian(rows + 1, p.size());
  Eigen::VectorXd residual(rows + 1);
  Eigen::MatrixXd normal;
  for (int round = 0; round < 30; ++round) {
    const double sigma = std::exp(p[2 * count]);
    jacobian.setZero();
    residual.head(rows) = samples.levels * samples.weights;
    for (Eigen::Index k = 0; k < count; ++k) {
      for (Eigen::Index i = 0; i < rows; ++i) {
        const double u = (samples.rows[i] - p[count + k]) / sigma;
        const double level = shape.level(u) * samples.weights[i];
        const double fall = p[k] * (level - shape.level(u + nudge) * samples.weights[i]) / nudge;
        residual[i] -= p[k] * level;
        jacobian(i, k) = level;
        jacobian(i, count + k) = fall / sigma;
        jacobian(i, 2 * count) += fall * u;
      }
    }
    residual[rows] = (std::log(shape.sigma) - p[2 * count]) / shape.log_sd;
    jacobian(rows, 2 * count) = 1 / shape.log_sd;
    normal = jacobian.transpose().lazyProduct(jacobian);
    normal.diagonal() *= 1.001;
    const Eigen::VectorXd step = normal.ldlt().solve(jacobian.transpose().lazyProduct(residual));
    const double move = std::max(step.segment(count, count).cwiseAbs().maxCoeff() / sigma,
                                 std::abs(step[2 * count]));
    if (!std::isfinite(move)) return std::nullopt;
    if (move < 0.003) break;
    p += step * std::min(1.0, 0.25 / move);
  }
  const double sigma = std::exp(p[2 * count]);
  Mixture mixture{{}, residual.squaredNorm()};
  for (Eigen::Index k = 0; k < count; ++k) {
    const double variance =
        normal.ldlt().solve(Eigen::VectorXd::Unit(p.size(), count + k))[count + k];
    mixture.components.push_back({p[count + k],
                                  std::sqrt(variance + square(least_sd_sigmas * sigma)), sigma,
                                  p[k] / p.head(count).sum(), count > 1});
  }
  return mixture;
}

bool could_be_conformers(const Mixture& pair, const Samples& samples) {
  const Component& first = pair.components.front();
  const Component& second = pair.components.back();
  const auto degrees = static_cast<double>(samples.rows.size() - 4);
  return std::min(first.share, second.share) > least_share &&
         second.centre - first.centre > least_sigmas_apart * first.sigma &&
         pair.chi_square < degrees + 2 * std::sqrt(2 * degrees);
}

}  // namespace

std::vector<Component> deconvolve(const Distribution& distribution, const Component& single,
                                  const PeakShape& shape, bool bulging) {
  // Two of them that are far enough apart to be told make a peak at least this much wider.
  if (!bulging && single.sigma < 1.1 * shape.sigma) return {single};
  const Samples samples = samples_of(distribution, single, shape);
  if (samples.rows.size() < 7 || !samples.weights.allFinite()) return {single};
  PeakShape any_width = shape;
  any_width.log_sd = 10;
  const double reach =
      std::sqrt(std::max(square(single.sigma) - square(shape.sigma), square(0.5 * shape.sigma)));
  const auto two =
      fit_mixture(samples, {single.centre - reach, single.centre + reach}, shape.sigma, shape);
  if (!two || !(bulging || could_be_conformers(*two, samples))) return {single};
  const auto usual = fit_mixture(samples, {single.centre}, single.sigma, shape);
  const auto broad = fit_mixture(samples, {single.centre}, single.sigma, any_width);
  if (!usual || !broad || usual->chi_square - two->chi_square < gain_over_usual ||
      (!bulging && broad->chi_square - two->chi_square < gain_over_broad)) {
    return {single};
  }
  return two->components;
}

bool is_too_wide(const Component& component, double snr, const PeakShape& shape) {
  constexpr double sigmas = 2.5;
  return std::log(component.sigma / shape.sigma) > sigmas * std::hypot(shape.log_sd, 0.8 / snr);
}

}  // namespace driftd
