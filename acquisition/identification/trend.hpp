#pragma once

// How CCS / z grows with m/z within a chemical class, after Picache et al. (2019).

#include <optional>
#include <span>

#include "acquisition/run/curve.hpp"
#include "acquisition/run/identity.hpp"

namespace driftd {

inline constexpr std::size_t fewest_trend_points = 10;

/// A trend's value at one m/z, and the half widths of its 99% bands.
struct TrendBand {
  double centre;
  double confidence;
  double prediction;
};
TrendBand band_at(const Trend& trend, double mz);

/// By unweighted least squares, as published. Nothing if the points do not determine the curve.
std::optional<Trend> fit_trend(TrendForm form, std::span<const CurvePoint> points);
/// The form with the lowest AICc. Nothing for fewer than fewest_trend_points.
std::optional<Trend> best_trend(std::span<const CurvePoint> points);

}  // namespace driftd
