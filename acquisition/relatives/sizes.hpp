#pragma once

#include "acquisition/run/results.hpp"

namespace driftd {

/// The log of a CCS in nitrogen over that of a usual ion of this m/z and charge.
double log_oversize(double ccs_a2, double mz, int charge);

/// The density of log_oversize among the ions like this one that drifted whole.
double size_density(double oversize, double mz, int charge);

/// The log of the CCS of `row` over that of `other`. Without both, arrival times stand in for them.
double log_size_ratio(const Row& row, const Row& other);

/// How many times likelier two rows' retention times are if they are of one compound than by chance
/// among those that overlap. 1 outside a chromatogram.
double coelution_odds(const Row& a, const Row& b);

}  // namespace driftd
