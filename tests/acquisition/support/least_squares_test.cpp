#include "acquisition/support/least_squares.hpp"

#include <gtest/gtest.h>

namespace driftd::test {
namespace {

TEST(LeastSquares, InvertsAMatrixWhoseScalesDifferWidely) {
  const Eigen::Matrix3d correlation{{1, 0.9, -0.5}, {0.9, 1, -0.3}, {-0.5, -0.3, 1}};
  const Eigen::DiagonalMatrix<double, 3> scales(1e-6, 1, 1e6);
  const Eigen::Matrix3d inverse = inverse_of<3>(scales * correlation * scales);
  EXPECT_TRUE((scales * inverse * scales * correlation).isIdentity(1e-12));
}

TEST(LeastSquares, FindsADecayFromAPoorStart) {
  Eigen::Vector2d decay{1, 2};
  const auto equations_at = [](const Eigen::Vector2d& at) {
    NormalEquations<2> equations;
    for (int time = 0; time < 10; ++time) {
      const double left = std::exp(-at[1] * time);
      const std::array slopes{left, -at[0] * time * left};
      equations.add(40 * std::exp(-0.3 * time) - at[0] * left, slopes.data(), 1);
    }
    return equations;
  };
  EXPECT_LT(minimise(decay, equations_at, 1e-12, 100).chi_square, 1e-9);
  EXPECT_NEAR(decay[0], 40, 1e-4);
  EXPECT_NEAR(decay[1], 0.3, 1e-6);
}

}  // namespace
}  // namespace driftd::test
