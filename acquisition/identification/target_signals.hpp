#pragma once

#include "acquisition/measurement/mobilogram.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Notes in each target's rows what lies where it would be, once the results have their
/// calibration.
void note_target_signals(Results& results, const Mobilograms& mobilograms,
                         const RegistrySettings& settings);

/// For results whose calibration has changed, and whose frames are gone. A target that it puts
/// elsewhere keeps only the limit that holds anywhere.
void revise_target_signals(Results& results, const RegistrySettings& settings);

}  // namespace driftd
