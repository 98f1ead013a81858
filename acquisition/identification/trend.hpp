#pragma once

// How CCS / z grows with m/z within a chemical class, after Picache et al. (2019).

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "acquisition/calibration/curve.hpp"

namespace driftd {

/// With x for m/z and y for CCS / z:
///
///   power     y = c0 x^c1
///   sigmoid4  y = c0 + c1 / (1 + exp(c3 (c2 - x)))
///   sigmoid5  y = c0 + c1 / (1 + exp(c3 (c2 - x)))^c4
enum class TrendForm { power, sigmoid4, sigmoid5 };

inline constexpr Names<TrendForm, 3> trend_form_names{{
    {TrendForm::power, "power"},
    {TrendForm::sigmoid4, "sigmoid4"},
    {TrendForm::sigmoid5, "sigmoid5"},
}};

inline constexpr std::size_t fewest_trend_points = 10;

struct Trend {
  std::string name;
  bool subclass = false;
  TrendForm form = TrendForm::power;
  std::vector<double> coefficients;
  /// Of the coefficients, row by row.
  std::vector<double> covariance;
  std::uint32_t points = 0;
  double lowest_mz = 0;
  double highest_mz = 0;
  /// The scatter of single entries about the curve, as a part of y.
  double relative_sd = 0;
  /// Student's t for 99%.
  double t_factor = 0;
  double aicc = 0;

  [[nodiscard]] double at(double mz) const;
  /// Half widths of the 99% bands.
  struct Band {
    double centre;
    double confidence;
    double prediction;
  };
  [[nodiscard]] Band band_at(double mz) const;

  bool operator==(const Trend&) const = default;
};

/// By unweighted least squares, as published. Nothing if the points do not determine the curve.
std::optional<Trend> fit_trend(TrendForm form, std::span<const CurvePoint> points);
/// The form with the lowest AICc. Nothing for fewer than fewest_trend_points.
std::optional<Trend> best_trend(std::span<const CurvePoint> points);

}  // namespace driftd
