#pragma once

#include "acquisition/run/results.hpp"

namespace driftd {

/// Gives each ion its quality, from its confidence, its CCS and its flags. Results that an earlier
/// release stored without qualities are left so.
void grade_rows(Results& results);

}  // namespace driftd
