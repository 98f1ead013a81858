#pragma once

#include <vector>

#include "acquisition/ions/known_ions.hpp"
#include "acquisition/ions/scene.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Explains the peaks of a scene, given with bins rising, as ions and background. The ions come by
/// m/z and then arrival time, and do not depend on the number of workers.
std::vector<Ion> explain_as_ions(std::vector<Peak> peaks, const Scene& scene,
                                 const KnownIons& known, const IonSettings& settings,
                                 Workers& workers);

}  // namespace driftd
