#include "acquisition/peaks/signal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/peaks/peak_widths.hpp"
#include "acquisition/peaks/saturation.hpp"

namespace driftd {

Signal::Signal(SummedFrames&& frames, Columns known)
    : SummedFrames(std::move(frames)),
      saturated(std::move(known)),
      summits(sums.summits(2 * counts_per_ion)),
      widths(measure_widths(*this)) {}

Signal::Signal(SummedFrames frames) : Signal(std::move(frames), Columns(frames.clipped)) {
  if (linear_counts = linear_limit(*this); std::isfinite(linear_counts)) {
    saturated = Columns(sum_of(clipped, sums.reaching(linear_counts)));
    widths = measure_widths(*this);
  }
}

double Signal::bin_beside(double bin, double mz, double apart_mz) const {
  // Flight time goes as the root of m/z. Any correction to that is the same for both.
  const double flight_bins = bin - 1000 * axes.mz_intercept_us / axes.bin_width_ns;
  return bin + flight_bins * (std::sqrt(std::max(0.0, 1 + apart_mz / std::max(mz, 1e-9))) - 1);
}

double Signal::undecoded_between(double first_bin, double end_bin) const {
  const auto at = [&](double bin) {
    return undecoded.begin() + std::min<std::ptrdiff_t>(std::ssize(undecoded), rounded_count(bin));
  };
  return std::accumulate(at(first_bin), at(end_bin), 0.0);
}

}  // namespace driftd
