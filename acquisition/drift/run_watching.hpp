#pragma once

#include "acquisition/calibration/registry.hpp"
#include "acquisition/drift/monitor.hpp"
#include "acquisition/run/results.hpp"

// What passes between a run's results and the monitor.
namespace driftd {

/// Notes in the rows of the internal standards what their CCS should be.
void note_usual_ccs(Results& results, const Monitor& monitor, const AlertLimits& limits);

/// Flags results whose standard is off. An alert takes several such runs, and comes too late for
/// the first of them.
void flag_off_standards(Results& results, const AlertLimits& limits);

/// Flags results that lack the pressure or temperature that their instrument lately had, also where
/// their calibration lacks them too.
void flag_dead_gauges(Results& results, const Registry& registry, const RegistrySettings& settings);

/// What the monitor needs of the results. It points into them, so they must outlive it.
RunSummary summary_of(const Results& results, const Registry& registry,
                      const RegistrySettings& settings);

}  // namespace driftd
