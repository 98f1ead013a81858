#pragma once

namespace driftd {

/// The factor that widens a standard deviation estimated with few degrees of freedom, so that 1.96
/// of them are still a 95% interval.
double small_sample_factor(double degrees_of_freedom);

}  // namespace driftd
