#pragma once

#include "acquisition/ions/step_ions.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/summing/step_series.hpp"

namespace driftd {

/// Fills in the steps and the ions so far; for a stepped field, with their lines. No CCS is set.
/// `results.reason` is set if none can be.
void tabulate_ions(const StepSeries& series, StepIons& found, const RunInfo& info,
                   Results& results);

}  // namespace driftd
