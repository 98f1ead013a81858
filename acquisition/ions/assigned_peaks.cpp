#include "acquisition/ions/assigned_peaks.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

AssignedPeaks::AssignedPeaks(const Signal& signal)
    : signal_(signal),
      buckets_per_bin_(1 / (16 * signal.widths.bins)),
      buckets_(rounded_count(signal.sums.bins() * buckets_per_bin_) + 1) {}

void AssignedPeaks::add(const AssignedPeak& peak) {
  buckets_[bucket_of(peak.bin)].push_back(peak);
}

AssignedPeaks::Overlap AssignedPeaks::at(double bin, double scan) const {
  const double reach = 2.5 * signal_.widths.bins_at(bin);
  Overlap overlap;
  for_each(bin - reach, bin + reach, [&](const AssignedPeak& peak) {
    // The filter is as wide as the peak, and so sees it as wider by the root of two.
    const double across = (bin - peak.bin) / (std::numbers::sqrt2 * peak.sigma_bins);
    const double down = (scan - peak.scan) / (std::numbers::sqrt2 * peak.sigma_scans);
    const double distance = square(across) + square(down);
    if (distance > 25) return;
    const double share = bell(std::sqrt(distance));
    overlap.ions += share * peak.ions;
    // Away from its middle, the doubt is mostly about the peak's shape.
    overlap.variance += square(share) * (square(peak.sd) + square(0.12 * peak.ions) * distance);
  });
  return overlap;
}

double AssignedPeaks::echoes_at(double bin, double scan) const {
  const double reach = model::echo_ns / signal_.axes.bin_width_ns;
  double strongest = 0;
  for_each(bin - reach, bin, [&](const AssignedPeak& peak) {
    if (peak.ions > strongest && peak.bin > bin - reach && peak.bin < bin &&
        std::abs(scan - peak.scan) < peak.sigma_scans)
      strongest = peak.ions;
  });
  return model::echo_share * strongest;
}

}  // namespace driftd
