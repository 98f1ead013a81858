#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>

namespace driftd {

/// A weighted least-squares problem of at most `Most` parameters, linearised at one point.
template <int Most>
struct NormalEquations {
  using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, Most, 1>;
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, Most, Most>;

  explicit NormalEquations(Eigen::Index parameters)
      : curvature(Matrix::Zero(parameters, parameters)), pull(Vector::Zero(parameters)) {}

  /// `residual` is the measurement less the model, and `slopes` are the model's derivatives.
  void add(double residual, const double* slopes, double weight) {
    chi_square += weight * residual * residual;
    for (Eigen::Index i = 0; i < pull.size(); ++i) {
      if (slopes[i] == 0) continue;
      pull[i] += weight * slopes[i] * residual;
      for (Eigen::Index j = 0; j <= i; ++j) curvature(i, j) += weight * slopes[i] * slopes[j];
    }
  }
  /// A normal prior on one parameter, which lies `residual` below the prior's mean.
  void add_prior(Eigen::Index parameter, double residual, double sd) {
    chi_square += residual * residual / (sd * sd);
    pull[parameter] += residual / (sd * sd);
    curvature(parameter, parameter) += 1 / (sd * sd);
  }
  [[nodiscard]] Matrix covariance() const {
    return curvature.llt().solve(Matrix::Identity(pull.size(), pull.size()));
  }

  /// Only its lower triangle is filled.
  Matrix curvature;
  Vector pull;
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
    const Vector move = damped.llt().solve(equations.pull);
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
