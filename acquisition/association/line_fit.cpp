#include "acquisition/association/line_fit.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"
#include "acquisition/support/student.hpp"

namespace driftd {
namespace {

constexpr double bisquare_constant = 4.685;
// Errors in the readback of a field move all of its arrival times by this part. The median of a few
// residuals can be far smaller by chance, and would then make outliers of ordinary points.
constexpr double ordinary_scatter = 0.0015;
// The points' own standard deviations are worth this many residuals in judging the scatter.
constexpr double stated_degrees = 3;

using Array = Eigen::ArrayXd;

/// Siegel's repeated medians: a start that an outlier at either end cannot pull over.
void start_from_medians(const Array& x, const Array& y, Line& line) {
  std::vector<double> each;
  std::vector<double> slopes;
  for (Eigen::Index i = 0; i < x.size(); ++i) {
    slopes.clear();
    for (Eigen::Index j = 0; j < x.size(); ++j) {
      if (std::abs(x[j] - x[i]) > 1e-3 * std::abs(x[i]))
        slopes.push_back((y[j] - y[i]) / (x[j] - x[i]));
    }
    if (!slopes.empty()) each.push_back(median(slopes));
  }
  line.slope = median(each);
  const Array offsets = y - line.slope * x;
  line.intercept = median(std::vector(offsets.begin(), offsets.end()));
}

/// Returns the weighted sum of squares of x about its mean.
double solve(const Array& x, const Array& y, const Array& weights, Line& line) {
  const double mean_x = (weights * x).sum() / weights.sum();
  const double mean_y = (weights * y).sum() / weights.sum();
  const double spread = (weights * (x - mean_x).square()).sum();
  line.slope = (weights * (x - mean_x) * (y - mean_y)).sum() / spread;
  line.intercept = mean_y - line.slope * mean_x;
  return spread;
}

Array bisquare_weights(const Array& x, const Array& y, const Array& precision) {
  const Array allowed = (precision.inverse() + (ordinary_scatter * y).square()).sqrt();
  Line line;
  start_from_medians(x, y, line);
  Array weights = Array::Ones(x.size());
  for (int round = 0; round < 20; ++round) {
    const Array z = (y - line.slope * x - line.intercept).abs() / allowed;
    // Of a few residuals, the median runs low: the line was drawn through them.
    const double scale = std::max(1.0, sigma_per_mad * median(std::vector(z.begin(), z.end())) *
                                           (1 + 5 / static_cast<double>(x.size() - 2)));
    const Array next = (1 - (z / (bisquare_constant * scale)).square()).max(0).square();
    if ((next > 0).count() < 3) return Array::Ones(x.size());
    const bool settled = round > 0 && (next - weights).abs().maxCoeff() < 1e-3;
    weights = next;
    if (settled || !(solve(x, y, weights * precision, line) > 0)) break;
  }
  return weights;
}

}  // namespace

std::optional<Line> fit_line(std::span<const LinePoint> points, Regression regression) {
  const auto count = std::ssize(points);
  if (count < 3) return std::nullopt;
  const bool robust = regression == Regression::robust;
  Array x(count);
  Array y(count);
  Array precision(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const LinePoint& point = points[static_cast<std::size_t>(i)];
    x[i] = point.x;
    y[i] = point.y;
    precision[i] = robust ? 1 / square(point.sd) : 1;
  }
  // Among three points, none can be told to be the outlier.
  const Array trust = robust && count > 3 ? bisquare_weights(x, y, precision) : Array::Ones(count);
  const Array weights = trust * precision;
  Line line;
  const double spread = solve(x, y, weights, line);
  if (!(spread > 1e-12 * (weights * x.square()).sum())) return std::nullopt;

  const Array residuals = y - line.slope * x - line.intercept;
  const Array kept = (trust > 0).cast<double>();
  const double stated = robust ? stated_degrees : 0;
  const double degrees = kept.sum() - 2 + stated;
  const double scatter = ((kept * precision * residuals.square()).sum() + stated) / degrees;
  line.slope_sd = std::sqrt(scatter / spread) * small_sample_factor(degrees);
  line.pivot_x = (weights * x).sum() / weights.sum();
  line.pivot_sd = line.slope_sd * std::sqrt(spread / weights.sum());
  const double mean_y = (weights * y).sum() / weights.sum();
  const double total = (weights * (y - mean_y).square()).sum();
  line.r_squared = total > 0 ? 1 - (weights * residuals.square()).sum() / total : 0;
  line.residuals.assign(residuals.begin(), residuals.end());
  line.weights.assign(trust.begin(), trust.end());
  return line;
}

}  // namespace driftd
