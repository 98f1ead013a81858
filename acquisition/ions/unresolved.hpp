#pragma once

#include "acquisition/ions/ions.hpp"

namespace driftd {

/// Finds the humps that highly charged ions make when their isotopes run together. Each becomes one
/// ion with the unresolved flag, in place of the bumps on it. `ions` stay in order of m/z.
void add_unresolved(std::vector<Ion>& ions, const Sums& sums, const Axes& axes,
                    const PeakScale& scale);

}  // namespace driftd
