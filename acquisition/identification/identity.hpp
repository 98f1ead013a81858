#pragma once

#include <span>

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/identity.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// Ranks the candidates by the ion's CCS, and sets the match or the classes. It may be called again
/// when the CCS has changed.
void weigh_identity(Identity& identity, const Ion& ion, const Ccs& ccs,
                    std::span<const Trend> trends);

}  // namespace driftd
