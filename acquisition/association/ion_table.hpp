#pragma once

#include "acquisition/association/live_catalogue.hpp"
#include "acquisition/ions/step_ions.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/summing/step_series.hpp"

namespace driftd {

/// Fills in the steps and the ions so far; for a stepped field, with their lines. No CCS is set.
/// `results.reason` is set if none can be. Provisional results, of revision 0, also get their
/// reach. With a `background`, they rest on the ions that `catalogue` has discovered by then.
void tabulate_ions(const StepSeries& series, StepIons& found, LiveCatalogue& catalogue,
                   const Background& background, const RunInfo& info, Results& results);

}  // namespace driftd
