#pragma once

#include <optional>
#include <span>
#include <vector>

namespace driftd {

struct LinePoint {
  double x = 0;
  double y = 0;
  double sd = 1;
};

struct Line {
  double slope = 0;
  double intercept = 0;
  /// Widened for the few points behind it, so that 1.96 of it is a 95% interval.
  double slope_sd = 0;
  double r_squared = 0;
  /// For each point. The weights are the robust ones, from 0 to 1.
  std::vector<double> residuals;
  std::vector<double> weights;
  /// The x at which its height is surest and independent of its slope, and how sure that is.
  double pivot_x = 0;
  double pivot_sd = 0;

  [[nodiscard]] double at(double x) const { return intercept + slope * x; }
};

enum class Regression {
  /// Every point counts the same, as in PIXiE and AutoCCS.
  ordinary,
  /// Points count by their precision, and Tukey's bisquare sets outliers aside.
  robust,
};

/// Nothing unless there are three points, with at least two different x.
std::optional<Line> fit_line(std::span<const LinePoint> points, Regression regression);

}  // namespace driftd
