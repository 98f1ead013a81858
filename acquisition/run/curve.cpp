#include "acquisition/run/curve.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"
#include "acquisition/support/student.hpp"

namespace driftd {

double Curve::at(double x) const {
  const auto& c = coefficients;
  switch (model) {
    case CalibrationModel::power:
      return c[0] + c[1] * std::pow(x, c[2]);
    case CalibrationModel::linearised_power:
      return c[0] * std::pow(x, c[1]);
    case CalibrationModel::effective_length:
      return c[0] * x;
    default:
      double sum = 0;
      for (std::size_t k = c.size(); k-- > 0;) sum = sum * x + c[k];
      return sum;
  }
}

double Curve::slope_at(double x) const {
  const double step = 1e-6 * std::max(1e-3, std::abs(x));
  return (at(x + step) - at(x - step)) / (2 * step);
}

std::vector<double> Curve::gradient_at(double x) const {
  const auto& c = coefficients;
  switch (model) {
    case CalibrationModel::power:
      return {1, std::pow(x, c[2]), c[1] * std::pow(x, c[2]) * std::log(x)};
    case CalibrationModel::linearised_power:
      return {std::pow(x, c[1]), c[0] * std::pow(x, c[1]) * std::log(x)};
    case CalibrationModel::effective_length:
      return {x};
    default:
      std::vector<double> powers(c.size());
      for (std::size_t k = 0; k < c.size(); ++k) powers[k] = std::pow(x, static_cast<double>(k));
      return powers;
  }
}

double Curve::prediction_sd(double x, double x_sd) const {
  double variance = square(relative_sd * at(x));
  if (!covariance.empty()) {
    const std::vector<double> g = gradient_at(x);
    double of_curve = 0;
    for (std::size_t i = 0; i < covariance.size(); ++i)
      of_curve += g[i / g.size()] * covariance[i] * g[i % g.size()];
    variance += std::max(0.0, of_curve);
  }
  const double widening = degrees_of_freedom > 0 ? small_sample_factor(degrees_of_freedom) : 1;
  return std::hypot(widening * std::sqrt(variance), slope_at(x) * x_sd);
}

std::size_t coefficient_count(CalibrationModel model, int degree) {
  if (model == CalibrationModel::polynomial) return static_cast<std::size_t>(degree) + 1;
  if (model == CalibrationModel::effective_length) return 1;
  return model == CalibrationModel::power ? 3 : 2;
}

}  // namespace driftd
