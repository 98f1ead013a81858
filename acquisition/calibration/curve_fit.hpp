#pragma once

#include <optional>
#include <span>

#include "acquisition/run/curve.hpp"

namespace driftd {

/// CCS is judged by its relative errors. AutoCCS minimises the absolute ones.
enum class Errors { relative, absolute };

/// Nothing if the points do not determine the curve. Its uncertainty holds for relative errors
/// only.
std::optional<Curve> fit_curve(CalibrationModel model, int degree,
                               std::span<const CurvePoint> given, Errors errors = Errors::relative);

}  // namespace driftd
