#pragma once

#include <cstddef>
#include <vector>

#include "acquisition/support/text.hpp"

namespace driftd {

enum class CalibrationModel {
  /// Enhanced where pressure and temperature are known, and standard otherwise.
  automatic,
  enhanced,
  standard,
  linear,
  polynomial,
  power,
  linearised_power,
  /// One factor on the CCS of a stepped-field run.
  effective_length,
};

/// The models that a user may ask for.
inline constexpr Names<CalibrationModel, 6> calibration_model_names{{
    {CalibrationModel::enhanced, "enhanced"},
    {CalibrationModel::standard, "standard"},
    {CalibrationModel::linear, "linear"},
    {CalibrationModel::polynomial, "polynomial"},
    {CalibrationModel::power, "power"},
    {CalibrationModel::linearised_power, "linearised-power"},
}};

struct CurvePoint {
  double x = 0;
  double y = 0;
};

/// y as a function of x, where y is CCS times the mass and charge factor and x is arrival time, or
/// in trapped ion mobility 1/K0.
///
///   power             y = c0 + c1 x^c2
///   linearised_power  y = c0 x^c1
///   effective_length  y = c0 x, where y is the true CCS and x the measured one
///   all others        y = c0 + c1 x + c2 x^2 + ...
struct Curve {
  CalibrationModel model = CalibrationModel::standard;
  std::vector<double> coefficients;
  /// Of the coefficients, row by row. Empty if unknown.
  std::vector<double> covariance;
  /// The scatter of single ions about the curve, as a part of y.
  double relative_sd = 0;
  int degrees_of_freedom = 0;

  /// NaN where the model is undefined.
  [[nodiscard]] double at(double x) const;
  [[nodiscard]] double slope_at(double x) const;
  /// The derivatives of y by each coefficient.
  [[nodiscard]] std::vector<double> gradient_at(double x) const;
  /// The standard deviation of a new ion's y, widened for the few points behind the curve.
  [[nodiscard]] double prediction_sd(double x, double x_sd) const;

  bool operator==(const Curve&) const = default;
};

/// Whether it is a travelling wave's, whose curve holds only for ions like its calibrants.
constexpr bool is_empirical(CalibrationModel model) {
  return model == CalibrationModel::polynomial || model == CalibrationModel::power ||
         model == CalibrationModel::linearised_power;
}

std::size_t coefficient_count(CalibrationModel model, int degree);

}  // namespace driftd
