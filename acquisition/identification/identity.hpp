#pragma once

#include <span>

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/elution.hpp"
#include "acquisition/run/identity.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// The part by which single-field CCS differ between laboratories (Stow et al. 2017). A library's
/// standard deviations are those of one laboratory's replicates, and do not hold it.
inline constexpr double between_laboratories = 0.005;

/// Ranks the candidates by the ion's CCS and retention time, and sets the match or the classes. It
/// may be called again when the CCS has changed.
void weigh_identity(Identity& identity, const Ion& ion, const Ccs& ccs,
                    std::span<const Trend> trends, const std::optional<Elution>& elution = {});

}  // namespace driftd
