#pragma once

#include "acquisition/run/results.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Flags the rows that formed after the tube, once they have whatever CCS they can get. They lose
/// their target, their identity and their compound, and their CCS where it is certain. A target
/// that only such rows answered to gets a row that says so. Rows of release 0.1.0 are left alone.
void mark_products(Results& results, Workers& workers);

}  // namespace driftd
