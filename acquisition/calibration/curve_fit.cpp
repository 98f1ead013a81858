#include "acquisition/calibration/curve_fit.hpp"

#include <Eigen/Core>
#include <Eigen/QR>
#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

struct Points : std::span<const CurvePoint> {
  Errors errors;

  [[nodiscard]] double unit_of(const CurvePoint& point) const {
    return errors == Errors::relative ? point.y : 1;
  }
};

Eigen::MatrixXd scaled_jacobian(const Curve& curve, Points points) {
  Eigen::MatrixXd jacobian(points.size(), curve.coefficients.size());
  Eigen::Index row = 0;
  for (const CurvePoint& point : points) {
    const std::vector<double> gradient = curve.gradient_at(point.x);
    jacobian.row(row++) =
        Eigen::VectorXd::Map(gradient.data(), jacobian.cols()) / points.unit_of(point);
  }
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
