#pragma once

#include "acquisition/measurement/mobilogram.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Notes in each target's rows what lies where it would be, once the results have their
/// calibration.
void note_target_signals(Results& results, const Mobilograms& mobilograms,
                         const RegistrySettings& settings);

}  // namespace driftd
