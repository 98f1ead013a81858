#include "acquisition/association/joint_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "acquisition/support/least_squares.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double precise_slope = 0.015;
// How closely the time outside the tube can follow its trend, as a part of an arrival time.
constexpr double least_scatter = 0.001;
// Some ions lie this many times further from that trend, such as those that change on their way.
constexpr double stray_share = 0.06;
constexpr double stray_width = 4;

bool is_precise(const IonLine& one) {
  return one.line.slope_sd < precise_slope * one.line.slope;
}

/// What the precise lines' residuals share at each field, as a part of the arrival time.
struct SharedErrors {
  std::vector<double> by_field;
  /// A line that has only these errors.
  std::vector<LinePoint> typical;

  /// The doubt that they cast on every slope, as a part of it.
  [[nodiscard]] double doubt(Regression regression) const {
    const auto line = fit_line(typical, regression);
    return line ? line->slope_sd / line->slope : 0;
  }
};

/// Empty unless so many lines have every field.
SharedErrors shared_errors(std::span<const IonLine> lines, std::size_t fields, std::size_t fewest) {
  std::vector<std::vector<double>> residuals(fields);
  const IonLine* example = nullptr;
  for (const IonLine& one : lines) {
    if (!is_precise(one) || one.points.size() < fields) continue;
    example = &one;
    for (std::size_t i = 0; i < fields; ++i)
      residuals[one.steps[i]].push_back(one.line.residuals[i] / one.points[i].y);
  }
  if (example == nullptr || residuals.front().size() < fewest) return {};
  SharedErrors shared{std::vector<double>(fields)};
  std::ranges::transform(residuals, shared.by_field.begin(), median<double>);
  for (std::size_t i = 0; i < fields; ++i) {
    const double x = example->points[i].x;
    const double y = example->line.at(x);
    shared.typical.push_back(
        {x, y * (1 + shared.by_field[example->steps[i]]), readback_scatter * y});
  }
  // A real tube's lines bend a little, so their slopes would follow the time spent at each field.
  // The errors are therefore taken from a line on which every field counts alike.
  if (const auto even = fit_line(shared.typical, Regression::robust)) {
    for (std::size_t i = 0; i < fields; ++i)
      shared.by_field[example->steps[i]] = even->residuals[i] / shared.typical[i].y;
  }
  return shared;
}

void refit_without(const SharedErrors& shared, std::span<IonLine> lines, Workers& workers) {
  if (shared.by_field.empty()) return;
  workers.for_ranges(lines.size(), 128, [&](std::size_t first, std::size_t end) {
    for (IonLine& one : lines.subspan(first, end - first)) {
      std::vector<LinePoint> points = one.points;
      for (std::size_t i = 0; i < points.size(); ++i)
        points[i].y /= 1 + shared.by_field[one.steps[i]];
      if (auto line = fit_line(points, Regression::robust); line && line->slope > 0)
        one.line = std::move(*line);
    }
  });
}

/// The time outside the tube, as a part of the arrival time at `x`. That arrival time is nearly
/// free of the slope's error, which the mobility itself is not.
class InterceptTrend {
 public:
  InterceptTrend(std::span<const IonLine> lines, double x) : x_(x) {
    for (int round = 0; round < 8; ++round) fit(lines, round == 0);
  }

  /// Draws the line towards the trend, by as much as its own points leave open.
  void apply(IonLine& one) const {
    Line& line = one.line;
    const Eigen::Vector4d terms = terms_of(one);
    const double off = share_of(one) - terms.dot(coefficients_);
    const double own = own_variance(one);
    double weights = 0;
    double move = 0;
    double squares = 0;
    for (const auto& [prior, width] :
         {std::pair{1 - stray_share, 1.0}, {stray_share, stray_width}}) {
      const double theirs = square(width) * variance_ + terms.dot(covariance_ * terms);
      const double weight =
          prior * std::exp(-0.5 * square(off) / (own + theirs)) / std::sqrt(own + theirs);
      const double step = off * own / (own + theirs);
      weights += weight;
      move += weight * step;
      squares += weight * (square(step) + own * theirs / (own + theirs));
    }
    if (!(weights > 1e-6)) return;
    move /= weights;
    const double to_slope = line.at(x_) / line.pivot_x;
    if (!(line.slope + move * to_slope > 0)) return;
    line.intercept -= move * line.at(x_);
    line.slope += move * to_slope;
    line.slope_sd =
        in_quadrature(std::sqrt(std::max(0.0, squares / weights - square(move))) * to_slope,
                      line.pivot_sd / line.pivot_x);
  }

 private:
  // Beyond the tube an ion crosses gas at other fields, and then a vacuum.
  [[nodiscard]] Eigen::Vector4d terms_of(const IonLine& one) const {
    const double root = std::sqrt(one.mz / 400);
    const double arrival = one.line.at(x_);
    return {1, 1 / arrival, root / arrival, 1 / root / arrival};
  }
  [[nodiscard]] double share_of(const IonLine& one) const {
    return one.line.intercept / one.line.at(x_);
  }
  [[nodiscard]] double own_variance(const IonLine& one) const {
    return square(one.line.slope_sd * one.line.pivot_x / one.line.at(x_));
  }

  void fit(std::span<const IonLine> lines, bool first) {
    // It only keeps terms in bounds that the run cannot tell apart.
    constexpr double ridge = 1;
    Eigen::Matrix4d normal = ridge * Eigen::Matrix4d::Identity();
    Eigen::Vector4d pull = Eigen::Vector4d::Zero();
    for (const IonLine& one : lines) {
      if (!is_precise(one)) continue;
      const Eigen::Vector4d terms = terms_of(one);
      const double variance = variance_ + own_variance(one);
      const double off = first ? 0 : share_of(one) - terms.dot(coefficients_);
      const double weight = 1 / (variance + square(off) / 4);
      normal += weight * terms * terms.transpose();
      pull += weight * share_of(one) * terms;
    }
    covariance_ = inverse_of(normal);
    coefficients_ = covariance_ * pull;
    // The scatter at which half of the lines lie as near as their errors allow.
    constexpr double median_of_chi_square = 0.455;
    std::vector<double> variances;
    for (const IonLine& one : lines) {
      if (!is_precise(one)) continue;
      const double off = share_of(one) - terms_of(one).dot(coefficients_);
      variances.push_back(square(off) / median_of_chi_square - own_variance(one));
    }
    variance_ = std::max(square(least_scatter), median(std::move(variances)));
  }

  double x_;
  Eigen::Vector4d coefficients_ = Eigen::Vector4d::Zero();
  Eigen::Matrix4d covariance_ = Eigen::Matrix4d::Zero();
  double variance_ = square(0.01);
};

}  // namespace

double intercept_trend_sd() {
  const auto beyond = [](double sds) { return std::erfc(sds / std::numbers::sqrt2); };
  static const double sds = [&] {
    double reach = 1.96;
    while (std::lerp(beyond(reach), beyond(reach / stray_width), stray_share) > 0.05) reach += 0.01;
    return reach;
  }();
  return least_scatter * sds / 1.96;
}

void fit_jointly(std::span<IonLine> lines, std::size_t fields, Workers& workers) {
  std::vector<double> pivots;
  for (const IonLine& one : lines) {
    if (is_precise(one)) pivots.push_back(one.line.pivot_x);
  }
  if (pivots.size() < fewest_joint_lines) {
    // A few lines cannot mend each other, but a bend that they share is no chance. Its cause,
    // such as a gauge that jumps, hides more of itself in the slope than noise does.
    constexpr double hidden = 1.5;
    const double bend_sd =
        fields > 3 ? shared_errors(lines, fields, 3).doubt(Regression::ordinary) : 0;
    for (IonLine& one : lines)
      one.line.slope_sd = in_quadrature(one.line.slope_sd, hidden * bend_sd * one.line.slope);
    return;
  }
  const SharedErrors shared = shared_errors(lines, fields, fewest_joint_lines / 2);
  refit_without(shared, lines, workers);
  const double shared_sd = shared.doubt(Regression::robust);
  const InterceptTrend trend(lines, median(std::move(pivots)));
  for (IonLine& one : lines) {
    trend.apply(one);
    one.line.slope_sd = in_quadrature(one.line.slope_sd, shared_sd * one.line.slope);
  }
}

}  // namespace driftd
