#include "acquisition/calibration/curve.hpp"

#include <Eigen/Core>
#include <Eigen/QR>
#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>

#include "acquisition/support/statistics.hpp"
#include "acquisition/support/student.hpp"

namespace driftd {
namespace {

struct Points : std::span<const CurvePoint> {
  Errors errors;

  [[nodiscard]] double unit_of(const CurvePoint& point) const {
    return errors == Errors::relative ? point.y : 1;
  }
};

/// The derivatives of y by each coefficient.
Eigen::VectorXd gradient(const Curve& curve, double x) {
  const auto& c = curve.coefficients;
  Eigen::VectorXd g(c.size());
  switch (curve.model) {
    case CalibrationModel::power:
      g << 1, std::pow(x, c[2]), c[1] * std::pow(x, c[2]) * std::log(x);
      break;
    case CalibrationModel::linearised_power:
      g << std::pow(x, c[1]), c[0] * std::pow(x, c[1]) * std::log(x);
      break;
    case CalibrationModel::effective_length:
      g << x;
      break;
    default:
      for (Eigen::Index k = 0; k < g.size(); ++k) g[k] = std::pow(x, static_cast<double>(k));
  }
  return g;
}

Eigen::MatrixXd scaled_jacobian(const Curve& curve, Points points) {
  Eigen::MatrixXd jacobian(points.size(), curve.coefficients.size());
  Eigen::Index row = 0;
  for (const CurvePoint& point : points)
    jacobian.row(row++) = gradient(curve, point.x) / points.unit_of(point);
  return jacobian;
}

/// Columns are scaled first, since powers of x differ by many orders of magnitude.
std::optional<Eigen::MatrixXd> pseudo_inverse(const Eigen::MatrixXd& matrix) {
  if (!matrix.allFinite()) return std::nullopt;
  const Eigen::VectorXd scale = matrix.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  const Eigen::ColPivHouseholderQR<Eigen::MatrixXd> qr(matrix * scale.asDiagonal());
  if (qr.rank() < matrix.cols()) return std::nullopt;
  const Eigen::MatrixXd solved = qr.solve(Eigen::MatrixXd::Identity(matrix.rows(), matrix.rows()));
  return scale.asDiagonal() * solved;
}

double squared_error(const Curve& curve, Points points) {
  double sum = 0;
  for (const CurvePoint& point : points)
    sum += square((curve.at(point.x) - point.y) / points.unit_of(point));
  return sum;
}

/// Solves for the first `count` coefficients, in which the curve is linear.
bool solve_linear_part(Curve& curve, std::size_t count, Points points) {
  const auto columns = static_cast<Eigen::Index>(count);
  const auto inverse = pseudo_inverse(scaled_jacobian(curve, points).leftCols(columns));
  Eigen::VectorXd wanted(points.size());
  Eigen::Index row = 0;
  for (const CurvePoint& point : points) wanted[row++] = point.y / points.unit_of(point);
  if (inverse)
    Eigen::VectorXd::Map(curve.coefficients.data(), columns) = inverse->lazyProduct(wanted);
  return inverse.has_value();
}

/// The last coefficient is an exponent, and the others are linear once it is fixed.
bool solve_with_exponent(Curve& curve, Points points) {
  const auto error_at = [&](double exponent) {
    curve.coefficients.back() = exponent;
    const bool solved = solve_linear_part(curve, curve.coefficients.size() - 1, points);
    return solved ? squared_error(curve, points) : 1e30;
  };
  return error_at(boost::math::tools::brent_find_minima(error_at, 0.02, 3.0, 26).first) < 1e30;
}

}  // namespace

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

double Curve::prediction_sd(double x, double x_sd) const {
  double variance = square(relative_sd * at(x));
  if (!covariance.empty()) {
    const Eigen::VectorXd g = gradient(*this, x);
    variance +=
        std::max(0.0, g.dot(Eigen::MatrixXd::Map(covariance.data(), g.size(), g.size()) * g));
  }
  const double widening = degrees_of_freedom > 0 ? small_sample_factor(degrees_of_freedom) : 1;
  return std::hypot(widening * std::sqrt(variance), slope_at(x) * x_sd);
}

std::size_t coefficient_count(CalibrationModel model, int degree) {
  if (model == CalibrationModel::polynomial) return static_cast<std::size_t>(degree) + 1;
  if (model == CalibrationModel::effective_length) return 1;
  return model == CalibrationModel::power ? 3 : 2;
}

std::optional<Curve> fit_curve(CalibrationModel model, int degree,
                               std::span<const CurvePoint> given, Errors errors) {
  const Points points{given, errors};
  const std::size_t count = coefficient_count(model, degree);
  if (points.size() < count) return std::nullopt;
  Curve curve{model, std::vector<double>(count, 1.0)};
  const bool exponent =
      model == CalibrationModel::power || model == CalibrationModel::linearised_power;
  if (!(exponent ? solve_with_exponent(curve, points) : solve_linear_part(curve, count, points))) {
    return std::nullopt;
  }
  const auto inverse = pseudo_inverse(scaled_jacobian(curve, points));
  if (!inverse) return std::nullopt;
  curve.degrees_of_freedom = static_cast<int>(points.size() - count);
  curve.relative_sd =
      std::sqrt(squared_error(curve, points) / std::max(1, curve.degrees_of_freedom));
  const Eigen::MatrixXd covariance =
      inverse->lazyProduct(inverse->transpose()) * square(curve.relative_sd);
  curve.covariance.assign(covariance.data(), covariance.data() + covariance.size());
  return curve;
}

}  // namespace driftd
