#pragma once

#include "acquisition/run/results.hpp"

namespace driftd {

/// The flags that keep a row from being `good`.
Flags doubts_among(Flags flags);

/// `flags` are all that bear on the row.
Quality quality_of(const Row& row, Flags flags, bool run_has_ccs);

/// Gives each ion its quality, from its confidence, its CCS and its flags. Results that an earlier
/// release stored without qualities are left so.
void grade_rows(Results& results);

}  // namespace driftd
