#pragma once

#include "acquisition/run/results.hpp"

namespace driftd {

/// The log of the CCS of `row` over that of `other`. Without both, arrival times stand in for them.
double log_size_ratio(const Row& row, const Row& other);

/// How many times likelier two rows' retention times are if they are of one compound than by chance
/// among those that overlap. 1 outside a chromatogram.
double coelution_odds(const Row& a, const Row& b);

}  // namespace driftd
