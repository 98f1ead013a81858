#include "acquisition/ions/conformers.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_conformers = 6;
// A bulge must stand this many standard deviations out, and reach this part of the largest.
constexpr double bulge_significance = 3;
constexpr double least_bulge = 0.03;
// No real peak is exactly Gaussian, which limits its position to this part of its sigma.
constexpr double shape_error = 0.02;

double at(std::span<const double> values, std::ptrdiff_t i) {
  return i >= 0 && i < std::ssize(values) ? values[static_cast<std::size_t>(i)] : 0;
}

/// The places where the profile curves downwards, with a significant upward curve between them.
std::vector<double> bulges(const Distribution& distribution, std::ptrdiff_t lag) {
  const auto& profile = distribution.levels;
  // Averaging over the lag lowers the noise and hardly blurs.
  std::vector<double> level(profile.size());
  for (std::ptrdiff_t i = 0; i < std::ssize(level); ++i) {
    const double own = at(profile, i);
    level[static_cast<std::size_t>(i)] =
        lag == 1 ? own : (at(profile, i - 1) + 2 * own + at(profile, i + 1)) / 4;
  }
  std::vector<double> curve(level.size());
  for (std::ptrdiff_t i = 1; i + 1 < std::ssize(level); ++i) {
    const auto last = std::ssize(level) - 1;
    curve[static_cast<std::size_t>(i)] =
        2 * at(level, i) - at(level, std::max(0L, i - lag)) - at(level, std::min(last, i + lag));
  }
  const double largest = *std::ranges::max_element(curve);
  std::vector<double> found;
  double previous = 0;
  double dip = 0;
  for (std::size_t i = 1; i + 1 < curve.size(); ++i) {
    dip = std::min(dip, curve[i]);
    if (curve[i] <= curve[i - 1] || curve[i] < curve[i + 1]) continue;
    const double noise =
        std::sqrt((lag == 1 ? 6 : 2) * distribution.variance_per_count[i] * level[i] +
                  square(shape_error * level[i]));
    if (curve[i] < std::max(least_bulge * largest, 0.7 * bulge_significance * noise)) continue;
    const bool apart =
        found.empty() || std::min(previous, curve[i]) - dip > 1.5 * bulge_significance * noise;
    if (apart) found.emplace_back();
    if (apart || curve[i] > previous) {
      found.back() = static_cast<double>(i);
      dip = previous = curve[i];
    }
  }
  return found;
}

struct Gaussians {
  std::vector<Component> components;
  double chi_square;
};

// Damped Gauss-Newton on the heights, the centres and the common sigma, in that order.
std::optional<Gaussians> fit_gaussians(const Distribution& distribution,
                                       const std::vector<double>& centres, double fwhm) {
  const auto count = static_cast<Eigen::Index>(centres.size());
  const Eigen::Map<const Eigen::ArrayXd> data(distribution.levels.data(),
                                              std::ssize(distribution.levels));
  const Eigen::Map<const Eigen::ArrayXd> variance(distribution.variance_per_count.data(),
                                                  data.size());
  const Eigen::ArrayXd rows =
      Eigen::ArrayXd::LinSpaced(data.size(), 0, static_cast<double>(data.size() - 1));
  const Eigen::ArrayXd weights =
      (variance * (data + variance) + square(0.02 * data.maxCoeff())).rsqrt();
  Eigen::VectorXd p(2 * count + 1);
  for (Eigen::Index k = 0; k < count; ++k) {
    p[count + k] = centres[static_cast<std::size_t>(k)];
    p[k] = data[static_cast<Eigen::Index>(p[count + k])];
  }
  double& sigma = p[2 * count];
  sigma = fwhm / fwhm_per_sigma;
  Eigen::MatrixXd jacobian(data.size(), p.size());
  Eigen::MatrixXd normal;
  Eigen::ArrayXd residual;
  for (int round = 0; round < 25; ++round) {
    residual = data * weights;
    jacobian.col(2 * count).setZero();
    for (Eigen::Index k = 0; k < count; ++k) {
      const Eigen::ArrayXd u = (rows - p[count + k]) / sigma;
      const Eigen::ArrayXd shape = (-0.5 * u.square()).max(-50).exp() * weights;
      residual -= p[k] * shape;
      jacobian.col(k) = shape;
      jacobian.col(count + k) = p[k] * shape * u / sigma;
      jacobian.col(2 * count).array() += p[k] * shape * u.square() / sigma;
    }
    normal = jacobian.transpose().lazyProduct(jacobian);
    normal.diagonal() *= 1.001;
    const Eigen::VectorXd step = normal.ldlt().solve(jacobian.transpose() * residual.matrix());
    const double move = step.tail(count + 1).cwiseAbs().maxCoeff();
    if (!std::isfinite(move)) return std::nullopt;
    p += step * std::min(1.0, 0.3 * sigma / std::max(move, 1e-12));
    if (move < 0.002) break;
  }
  const double misfit = std::max(
      1.0, residual.square().sum() / static_cast<double>(std::max(1L, data.size() - p.size())));
  const Eigen::MatrixXd covariance =
      normal.ldlt().solve(Eigen::MatrixXd::Identity(p.size(), p.size())) * misfit;
  std::vector<Component> fits;
  for (Eigen::Index k = 0; k < count; ++k) {
    const double centre = p[count + k];
    const bool strayed = std::abs(centre - centres[static_cast<std::size_t>(k)]) > 2 * sigma;
    const bool merged = k > 0 && centre - p[count + k - 1] < 1.5 * sigma;
    if (!(p[k] > 0) || strayed || merged) return std::nullopt;
    fits.push_back({centre,
                    std::sqrt(covariance(count + k, count + k) + square(shape_error * sigma)),
                    sigma, p[k] / p.head(count).sum()});
  }
  return Gaussians{std::move(fits), residual.square().sum()};
}

}  // namespace

/// The centroid under a window of fixed width, which stays nearer the apex of a lopsided peak.
static double apex_near(std::span<const double> profile, double centre, double sigma) {
  for (int round = 0; round < 40; ++round) {
    double weight = 0;
    double moment = 0;
    for (auto i = std::lround(centre - 4 * sigma); i <= std::lround(centre + 4 * sigma); ++i) {
      const double offset = static_cast<double>(i) - centre;
      const double value = at(profile, i) * std::exp(-0.5 * square(offset / sigma));
      weight += value;
      moment += value * offset;
    }
    if (weight <= 0) break;
    centre += 2 * moment / weight;
    if (std::abs(moment / weight) < 5e-4) break;
  }
  return centre;
}

// Adaptive moments: the centroid and width under a Gaussian window that settles on the peak. This
// is the least-squares Gaussian, but stays stable on a handful of ions.
Component fit_single(const Distribution& distribution, double fwhm) {
  const auto& profile = distribution.levels;
  const double variance = *std::ranges::max_element(distribution.variance_per_count);
  const double usual = fwhm / fwhm_per_sigma;
  const double ions = std::accumulate(profile.begin(), profile.end(), 0.0) / variance;
  // Few ions say little about a width, so it is drawn towards the usual one.
  const double trust = ions / (ions + 10);
  Component fit{0, 0, usual, 1};
  double highest = -1;
  for (std::ptrdiff_t i = 0; i < std::ssize(profile); ++i) {
    const double level = at(profile, i - 1) + 2 * at(profile, i) + at(profile, i + 1);
    if (level > highest) fit.centre = static_cast<double>(i);
    highest = std::max(highest, level);
  }
  for (int round = 0; round < 30; ++round) {
    const double curvature = 1 / square(std::max(fit.sigma, 0.7));
    const double first = std::max(0.0, std::ceil(fit.centre - 4 / std::sqrt(curvature)));
    double offset = first - fit.centre;
    // Successive values of a Gaussian follow from two multiplications.
    double window = std::exp(-0.5 * curvature * offset * offset);
    double ratio = std::exp(-curvature * (offset + 0.5));
    const double decay = std::exp(-curvature);
    double weight = 0;
    double moment = 0;
    double spread = 0;
    double noise = 0;
    for (auto i = static_cast<std::size_t>(first); i < profile.size() && window > 1e-4; ++i) {
      const double value = window * profile[i];
      weight += value;
      moment += value * offset;
      spread += value * offset * offset;
      noise += value * window * offset * offset;
      offset += 1;
      window *= ratio;
      ratio *= decay;
    }
    if (weight <= 0) break;
    const double shift = moment / weight;
    const double windowed = std::clamp(spread / weight - shift * shift, 0.02, 0.7 / curvature);
    const double sigma = 1 / std::sqrt(1 / windowed - curvature);
    const double gain = std::min(2.0, 1 + sigma * sigma * curvature);
    const double next = trust * sigma + (1 - trust) * usual;
    fit.centre_sd = gain * std::sqrt(variance * noise) / weight;
    const double change = std::abs(gain * shift) + std::abs(next - fit.sigma);
    fit.centre =
        std::clamp(fit.centre + gain * shift, 0.0, static_cast<double>(profile.size() - 1));
    fit.sigma = next;
    if (change < 0.002 + 0.05 * fit.centre_sd) break;
  }
  if (ions > 200 && fit.sigma > usual) {
    fit.centre = apex_near(profile, fit.centre, std::max({0.7, 0.7 * usual, 0.4 * fit.sigma}));
  }
  fit.centre_sd = std::hypot(std::max(fit.centre_sd, fit.sigma / std::sqrt(std::max(ions, 1.0))),
                             shape_error * fit.sigma);
  return fit;
}

// Two equal conformers one width apart make a flat top, whose dip is too shallow to find.
static std::optional<std::vector<Component>> split_broad_peak(const Distribution& distribution,
                                                              const Component& single,
                                                              double fwhm) {
  constexpr double least_gain = 6;
  const double usual = fwhm / fwhm_per_sigma;
  const auto& levels = distribution.levels;
  if (single.sigma < 0.9 * broad_width * usual || single.centre_sd > 0.12 * single.sigma)
    return std::nullopt;
  // The middle of a flat top is its centroid, wherever noise puts its apex.
  double middle = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) middle += static_cast<double>(i) * levels[i];
  middle /= std::accumulate(levels.begin(), levels.end(), 0.0);
  const double reach = 0.65 * single.sigma;
  if (middle < reach || middle + reach > static_cast<double>(levels.size() - 1))
    return std::nullopt;
  const auto one = fit_gaussians(distribution, {middle}, single.sigma * fwhm_per_sigma);
  const auto two = fit_gaussians(distribution, {middle - reach, middle + reach}, fwhm);
  if (!one || !two || one->chi_square - two->chi_square < least_gain) return std::nullopt;
  const Component& first = two->components.front();
  const bool alike = first.share > 0.25 && first.share < 0.75;
  const bool apart = two->components.back().centre - first.centre > 2 * first.sigma;
  if (!alike || !apart || first.sigma < 0.75 * usual || first.sigma > 1.3 * usual)
    return std::nullopt;
  return two->components;
}

std::vector<Component> fit_conformers(const Distribution& distribution, double fwhm) {
  const auto& profile = distribution.levels;
  // No bulge of a weaker profile could be significant.
  if (*std::ranges::max_element(profile) > 8 * distribution.variance_per_count[0]) {
    // A short lag separates close conformers, and a long one finds weak shoulders.
    const std::ptrdiff_t lag = std::max(1L, std::lround(fwhm / 3));
    auto centres = bulges(distribution, lag);
    if (auto wider = bulges(distribution, 2 * lag); wider.size() > centres.size()) {
      centres = std::move(wider);
    }
    while (centres.size() > 1) {
      if (centres.size() <= most_conformers) {
        if (auto fit = fit_gaussians(distribution, centres, fwhm)) return fit->components;
      }
      centres.erase(std::ranges::min_element(
          centres, {}, [&](double centre) { return profile[static_cast<std::size_t>(centre)]; }));
    }
  }
  const Component single = fit_single(distribution, fwhm);
  if (auto pair = split_broad_peak(distribution, single, fwhm)) return *pair;
  return {single};
}

double shape_score(const Distribution& distribution, const Component& component) {
  std::array<double, 5> moments{};
  for (std::size_t i = 0; i < distribution.levels.size(); ++i) {
    const double offset = static_cast<double>(i) - component.centre;
    if (std::abs(offset) > 3 * component.sigma + 0.5) continue;
    double term = distribution.levels[i];
    for (double& moment : moments) {
      moment += term;
      term *= offset;
    }
  }
  if (!(moments[2] > 0)) return 0;
  const double variance = moments[2] / moments[0];
  const double skewness = moments[3] / moments[0] / (variance * std::sqrt(variance));
  // A Gaussian cut at three sigma has this kurtosis.
  const double excess = moments[4] / moments[0] / square(variance) - 2.83;
  return std::exp(-0.5 * 100 / 6 * (square(skewness) + square(excess) / 4));
}

}  // namespace driftd
