#include "acquisition/run/mass_accuracy.hpp"

#include <algorithm>
#include <cmath>

namespace driftd {

double MassAccuracy::corrected(double raw_mz) const {
  if (at_mz.empty() || at_mz.size() != error_ppm.size()) return raw_mz;
  const auto after =
      static_cast<std::size_t>(std::ranges::upper_bound(at_mz, raw_mz) - at_mz.begin());
  double ppm = after == 0 ? error_ppm.front() : error_ppm[after - 1];
  if (after > 0 && after < at_mz.size()) {
    ppm = std::lerp(ppm, error_ppm[after],
                    (raw_mz - at_mz[after - 1]) / (at_mz[after] - at_mz[after - 1]));
  }
  return raw_mz / (1 + ppm / 1e6);
}

}  // namespace driftd
