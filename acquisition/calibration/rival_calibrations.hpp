#pragma once

#include "acquisition/calibration/registry.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// If the calibrations around a run disagree, chooses the one under which its internal standards
/// look as usual, or else the one on its side of the change that other runs' standards showed.
/// Returns false, and leaves the choice as it is, if neither tells.
bool settle_rivals(CalibrationChoice& choice, const Results& results,
                   const RegistrySettings& settings);

}  // namespace driftd
