#pragma once

namespace driftd {

/// The factor that widens a standard deviation estimated with few degrees of freedom, so that 1.96
/// of them are still a 95% interval.
double small_sample_factor(double degrees_of_freedom);

/// The value of Student's t with this probability below it.
double student_quantile(double degrees_of_freedom, double probability);
/// The probability of a t at least this far from 0.
double student_p_value(double degrees_of_freedom, double t);

}  // namespace driftd
