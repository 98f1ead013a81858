#pragma once

#include <span>

#include "acquisition/peaks/signal.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Where the ions that arrive in a scan at the highest field arrive at another. One such line holds
/// for all ions to about 1%, because the time outside the tube follows the time in it.
struct ScanMap {
  double slope = 1;
  double offset = 0;

  [[nodiscard]] double operator()(double scan) const { return slope * scan + offset; }
};

struct Landmark {
  double mz = 0;
  double scan = 0;
  /// The width of a peak there.
  double fwhm_mz = 0;
};

/// The strongest peaks, by m/z.
std::vector<Landmark> landmarks_of(const Signal& signal);

/// From the peaks that both fields have. `expected_slope` serves if there are none. The other field
/// has `scans`, after which its slowest ions arrive in the next cycle.
ScanMap map_scans(std::span<const Landmark> highest, std::span<const Landmark> other,
                  double expected_slope, double scans);

/// The sum of the fields, brought into line with the first by their maps.
Signal sum_of_fields(std::span<const Signal* const> fields, std::span<const ScanMap> maps,
                     Workers& workers);

}  // namespace driftd
