#pragma once

namespace driftd {

/// The log of a CCS in nitrogen over that of a usual ion of this m/z and charge.
double log_oversize(double ccs_a2, double mz, int charge);

/// The density of log_oversize among the ions like this one that drifted whole.
double size_density(double oversize, double mz, int charge);

}  // namespace driftd
