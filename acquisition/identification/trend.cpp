#include "acquisition/identification/trend.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"
#include "acquisition/support/student.hpp"

namespace driftd {
namespace {

// Every form uses the first few of five slots, so that Eigen allocates nothing.
using Slots = Eigen::Matrix<double, 5, 1>;
using Square = Eigen::Matrix<double, 5, 5>;

int slots_of(TrendForm form) {
  return form == TrendForm::power ? 2 : 3 + static_cast<int>(form);
}

/// Returns y, and its derivatives by each coefficient.
double evaluate(TrendForm form, const Slots& c, double x, Slots& slopes) {
  if (form == TrendForm::power) {
    const double rise = std::pow(x, c[1]);
    slopes << rise, c[0] * rise * std::log(x), 0, 0, 0;
    return c[0] * rise;
  }
  const bool skewed = form == TrendForm::sigmoid5;
  const double skew = skewed ? c[4] : 1;
  const double decay = std::exp(std::min(300.0, c[3] * (c[2] - x)));
  const double logarithm = skewed ? std::log1p(decay) : 0;
  const double share = skewed ? std::exp(-skew * logarithm) : 1 / (1 + decay);
  const double pull = -c[1] * skew * share * decay / (1 + decay);
  slopes << 1, share, pull * c[3], pull * (c[2] - x), -c[1] * share * logarithm;
  return c[0] + c[1] * share;
}

struct Linearised {
  double chi_square = 0;
  Square curvature = Square::Zero();
  Slots pull = Slots::Zero();
  /// The middle of the sandwich covariance, for a scatter that is in proportion to y.
  Square scatter = Square::Zero();
  double relative_squares = 0;
};

Linearised linearise(TrendForm form, const Slots& c, std::span<const CurvePoint> points) {
  Linearised sums;
  Slots slopes;
  for (const CurvePoint& point : points) {
    const double y = evaluate(form, c, point.x, slopes);
    const Square outer = slopes * slopes.transpose();
    sums.chi_square += square(point.y - y);
    sums.relative_squares += square(point.y / y - 1);
    sums.pull += slopes * (point.y - y);
    sums.curvature += outer;
    sums.scatter += outer * y * y;
  }
  for (int unused = slots_of(form); unused < 5; ++unused) sums.curvature(unused, unused) = 1;
  return sums;
}

Slots slots_from(const std::vector<double>& coefficients) {
  Slots c = Slots::Ones();
  std::copy_n(coefficients.begin(), std::min<std::size_t>(5, coefficients.size()), c.begin());
  return c;
}

}  // namespace

TrendBand band_at(const Trend& trend, double mz) {
  Slots slopes;
  const double y = evaluate(trend.form, slots_from(trend.coefficients), mz, slopes);
  double variance = 0;
  const double* entry = trend.covariance.data();
  for (int i = 0; i < slots_of(trend.form); ++i) {
    for (int j = 0; j < slots_of(trend.form); ++j) variance += slopes[i] * *entry++ * slopes[j];
  }
  variance = std::max(0.0, variance);
  return {y, trend.t_factor * std::sqrt(variance),
          trend.t_factor * std::sqrt(variance + square(trend.relative_sd * y))};
}

std::optional<Trend> fit_trend(TrendForm form, std::span<const CurvePoint> points) {
  const int count = slots_of(form);
  const auto n = static_cast<double>(points.size());
  if (n < count + 3) return std::nullopt;
  const auto [lightest, heaviest] = std::ranges::minmax(points, {}, &CurvePoint::x);
  const auto [smallest, largest] = std::ranges::minmax(points, {}, &CurvePoint::y);
  const double range = heaviest.x - lightest.x;
  const double rise = largest.y - smallest.y;
  if (range < 1e-3 * heaviest.x) return std::nullopt;

  std::vector<Slots> starts{Slots(largest.y / std::sqrt(heaviest.x), 0.5, 0, 0, 0)};
  if (form != TrendForm::power) {
    // The fit starts twice: from a whole sigmoid over the data, and from its upper half alone.
    starts = {Slots(smallest.y, 1.2 * rise, lightest.x + range / 2, 5 / range, 1),
              Slots(smallest.y - 1.5 * rise, 3 * rise, lightest.x, 1.6 / range, 1)};
  }
  std::optional<std::pair<Linearised, Slots>> best;
  for (Slots& c : starts) {
    const Linearised sums = minimise(
        c, [&](const Slots& at) { return linearise(form, at, points); },
        1e-15 * n * square(largest.y), 150);
    if (!best || sums.chi_square < best->first.chi_square) best = {sums, c};
  }
  const auto& [sums, c] = *best;

  Trend trend{.form = form,
              .coefficients = {c.begin(), c.begin() + count},
              .points = static_cast<std::uint32_t>(points.size()),
              .lowest_mz = lightest.x,
              .highest_mz = heaviest.x,
              .relative_sd = std::sqrt(sums.relative_squares / (n - count)),
              .t_factor = student_quantile(n - count, 0.995)};
  // The residual variance counts as a parameter too.
  const double k = count + 1;
  trend.aicc = n * std::log(std::max(sums.chi_square, 1e-12) / n) + 2 * k * n / (n - k - 1);
  Square curvature = sums.curvature;
  curvature.diagonal() *= 1 + 1e-10;
  const Square inverse = inverse_of(curvature);
  const Square covariance = inverse * sums.scatter * inverse * square(trend.relative_sd);
  if (!covariance.allFinite() || !std::isfinite(trend.aicc)) return std::nullopt;
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < count; ++j) trend.covariance.push_back(covariance(i, j));
  }
  return trend;
}

std::optional<Trend> best_trend(std::span<const CurvePoint> points) {
  std::optional<Trend> best;
  if (points.size() < fewest_trend_points) return best;
  for (const auto& entry : trend_form_names) {
    auto trend = fit_trend(entry.first, points);
    if (trend && (!best || trend->aicc < best->aicc)) best = std::move(trend);
  }
  return best;
}

}  // namespace driftd
