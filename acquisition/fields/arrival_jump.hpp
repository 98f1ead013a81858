#pragma once

#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// Whether the strong ions of `before` arrive at other times in `now`, which shows a change of
/// field that no gauge reported. Both are raw, and `before` may be a sum of frames.
bool arrivals_jumped(const Counts& before, const Counts& now, double counts_per_ion);

}  // namespace driftd
