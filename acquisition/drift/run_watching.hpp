#pragma once

#include "acquisition/calibration/registry.hpp"
#include "acquisition/drift/monitor.hpp"
#include "acquisition/run/results.hpp"

// What passes between a run's results and the monitor.
namespace driftd {

/// Notes in the rows of the internal standards what their CCS should be.
void note_usual_ccs(Results& results, const Monitor& monitor, const AlertLimits& limits);

/// Holds the results against the ions that recur. `again` is for results that were watched before.
void check_drift(Results& results, const Monitor& monitor, const AlertLimits& limits, bool again);

/// Carries the check over to a revision. `former_ccs_a2` has one for each row. Results that had
/// no CCS are checked now.
void revise_drift(Results& results, const std::vector<std::optional<double>>& former_ccs_a2,
                  const Monitor& monitor, const AlertLimits& limits);

/// Flags results whose standard or recurring ions are off. An alert takes several such runs, and
/// comes too late for the first of them.
void flag_off_standards(Results& results, const AlertLimits& limits);

/// Has the monitor judge final results, and learn their ions if nothing is against them.
void watch_results(const Results& results, RunSummary summary, Monitor& monitor,
                   const AlertLimits& limits);

/// Flags results that lack the pressure or temperature that their instrument lately had, also where
/// their calibration lacks them too.
void flag_dead_gauges(Results& results, const Registry& registry, const RegistrySettings& settings);

/// What the monitor needs of the results. It points into them, so they must outlive it.
RunSummary summary_of(const Results& results, const Registry& registry,
                      const RegistrySettings& settings);

}  // namespace driftd
