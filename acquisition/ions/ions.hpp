#pragma once

#include <vector>

#include "acquisition/frame/frame.hpp"
#include "acquisition/ions/ion.hpp"
#include "acquisition/peaks/peak.hpp"
#include "acquisition/support/flags.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Folds peaks, given with bins rising, into ions, ordered by m/z and then arrival time.
std::vector<Ion> fold_ions(const std::vector<Peak>& peaks, const Axes& axes, const PeakScale& scale,
                           const IonSettings& settings, Workers& workers);

}  // namespace driftd
