#include "acquisition/support/student.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <vector>

namespace driftd {

double student_quantile(double degrees_of_freedom, double probability) {
  return boost::math::quantile(boost::math::students_t(degrees_of_freedom), probability);
}

double student_p_value(double degrees_of_freedom, double t) {
  return 2 * boost::math::cdf(boost::math::students_t(degrees_of_freedom), -std::abs(t));
}

double small_sample_factor(double degrees_of_freedom) {
  // A quantile takes microseconds, and a run has thousands of fits.
  static const std::vector<double> factors = [] {
    std::vector<double> table;
    for (int degrees = 1; degrees <= 120; ++degrees) {
      table.push_back(student_quantile(degrees, 0.975) / 1.959964);
    }
    return table;
  }();
  const double degrees = std::clamp(degrees_of_freedom, 1.0, static_cast<double>(factors.size()));
  return factors[static_cast<std::size_t>(degrees) - 1];
}

}  // namespace driftd
