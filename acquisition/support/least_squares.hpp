#pragma once

#include <Eigen/Core>

namespace driftd {

/// Of a symmetric, positive definite matrix, by Goodnight's sweep. At these sizes it is several
/// times faster than Eigen's decompositions, whose loops are not unrolled.
template <int Size>
Eigen::Matrix<double, Size, Size> inverse_of(Eigen::Matrix<double, Size, Size> matrix) {
  for (int k = 0; k < Size; ++k) {
    const Eigen::Matrix<double, Size, 1> column = matrix.col(k);
    const Eigen::Matrix<double, Size, 1> scaled = column * (1 / column[k]);
    matrix.noalias() -= scaled.lazyProduct(column.transpose());
    matrix.col(k) = scaled;
    matrix.row(k) = scaled;
    matrix(k, k) = -1 / column[k];
  }
  return -matrix;
}

/// A weighted least-squares problem, linearised at one point.
template <int Parameters>
struct NormalEquations {
  using Vector = Eigen::Matrix<double, Parameters, 1>;
  using Matrix = Eigen::Matrix<double, Parameters, Parameters>;

  /// `residual` is the measurement less the model, and `slopes` are the model's derivatives.
  void add(double residual, const double* slopes, double weight) {
    chi_square += weight * residual * residual;
    const Eigen::Map<const Vector> row(slopes);
    pull += weight * residual * row;
    curvature += weight * row * row.transpose();
  }
  /// A normal prior on one parameter, which lies `residual` below the prior's mean.
  void add_prior(Eigen::Index parameter, double residual, double sd) {
    chi_square += residual * residual / (sd * sd);
    pull[parameter] += residual / (sd * sd);
    curvature(parameter, parameter) += 1 / (sd * sd);
  }
  [[nodiscard]] Matrix covariance() const { return inverse_of(curvature); }

  Matrix curvature = Matrix::Zero();
  Vector pull = Vector::Zero();
  double chi_square = 0;
};

/// Levenberg and Marquardt's method. It moves `parameters` until a step would lower chi-square by
/// less than `tolerance`, and returns the equations there. `equations_at` takes parameters.
template <class Vector, class EquationsAt>
auto minimise(Vector& parameters, const EquationsAt& equations_at, double tolerance,
              int most_steps) {
  auto equations = equations_at(parameters);
  double damping = 1e-3;
  for (int step = 0; step < most_steps && damping < 1e9; ++step) {
    auto damped = equations.curvature;
    damped.diagonal() = damped.diagonal().array() * (1 + damping) + 1e-300;
    const Vector move = inverse_of(damped).lazyProduct(equations.pull);
    if (!(move.dot(equations.pull) * (1 + damping) > tolerance)) break;
    const Vector next = parameters + move;
    auto there = equations_at(next);
    const bool better = there.chi_square < equations.chi_square;
    damping *= better ? 0.2 : 10;
    if (!better) continue;
    parameters = next;
    equations = std::move(there);
  }
  return equations;
}

}  // namespace driftd
