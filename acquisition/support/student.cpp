#include "acquisition/support/student.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <vector>

namespace driftd {

double small_sample_factor(double degrees_of_freedom) {
  // A quantile takes microseconds, and a run has thousands of fits.
  static const std::vector<double> factors = [] {
    std::vector<double> table;
    for (int degrees = 1; degrees <= 120; ++degrees) {
      table.push_back(boost::math::quantile(boost::math::students_t(degrees), 0.975) / 1.959964);
    }
    return table;
  }();
  const double degrees = std::clamp(degrees_of_freedom, 1.0, static_cast<double>(factors.size()));
  return factors[static_cast<std::size_t>(degrees) - 1];
}

}  // namespace driftd
