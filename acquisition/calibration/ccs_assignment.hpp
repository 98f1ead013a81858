#pragma once

#include <optional>

#include "acquisition/calibration/registry.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// Gives freshly measured rows their CCS: from their lines, from calibrants among them, or from the
/// registry. Returns the calibration that the run itself gave, if it gave one.
std::optional<Calibration> assign_ccs(Results& results, const RunInfo& info,
                                      const Registry& registry, const RegistrySettings& settings);

/// The calibration of another run that these results would take, unless it is from another
/// instrument or time.
std::optional<Calibration> borrowed_calibration(const Results& results, const RunInfo& info,
                                                const Registry& registry,
                                                const RegistrySettings& settings);

/// Chooses again for results that took their calibration from the registry. Returns whether the
/// choice, and with it the results, changed.
bool revise_ccs(Results& results, const Registry& registry, const RegistrySettings& settings);

bool rests_on_retired(const Results& results, const Registry& registry);

}  // namespace driftd
