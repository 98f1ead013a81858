#pragma once

#include <functional>
#include <span>

#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/summing/step_series.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// The ions of the step with this number. They must stay valid until the next frame.
using IonsOfStep = std::function<std::span<const Ion>(std::uint32_t number)>;

/// Fills in the steps and the ions so far; for a stepped field, with their lines. No CCS is set.
/// `results.reason` is set if none can be.
void tabulate_ions(const StepSeries& series, const IonsOfStep& ions_of, const RunInfo& info,
                   const AnalysisSettings& settings, Workers& workers, Results& results);

}  // namespace driftd
