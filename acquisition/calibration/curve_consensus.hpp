#pragma once

#include <optional>
#include <span>
#include <vector>

#include "acquisition/run/curve.hpp"

namespace driftd {

/// The peaks at one calibrant's m/z, the strongest first. There must be one at least.
using CalibrantPeaks = std::vector<CurvePoint>;

/// For each calibrant, the index of its peak, or nothing if it is left out.
using PeakChoice = std::vector<std::optional<std::size_t>>;

/// Chooses the calibrants' peaks together, as the likeliest set that lies on one curve. A peak
/// within `tolerance` of that curve, as a part of y, is never passed over for a weaker one or left
/// out. If no curve can be fitted, each calibrant gets its strongest peak.
PeakChoice peaks_on_one_curve(std::span<const CalibrantPeaks> calibrants, CalibrationModel model,
                              int degree, double tolerance);

/// The curve's y against the point's, as a part of it. 1 where the curve is undefined.
double relative_error(const Curve& curve, const CurvePoint& point);

}  // namespace driftd
