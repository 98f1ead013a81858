#include "acquisition/peaks/signal.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/frame/detector.hpp"
#include "acquisition/peaks/saturation.hpp"

namespace driftd {

Signal::Signal(SummedFrames frames) : SummedFrames(std::move(frames)) {
  // Measured on the sum where that can be done, it does not depend on how frames cut the signal up.
  if (!denoised && !pruned) counts_per_ion = driftd::counts_per_ion(sums).value_or(counts_per_ion);
  widths = measure_widths(*this);
  if (const double limit = linear_limit(sums, widths, counts_per_ion); std::isfinite(limit)) {
    clipped = with_cells_above(clipped, sums, limit);
    widths = measure_widths(*this);
  }
  index_blocks();
}

Signal::Signal(SummedFrames frames, const PeakWidths& known)
    : SummedFrames(std::move(frames)), widths(known) {
  index_blocks();
}

void Signal::index_blocks() {
  const std::size_t scans = sums.scans();
  const std::size_t end_bin = sums.end_bin();
  // The index stays several times smaller than the points, however vast and empty the frame.
  while ((end_bin >> block_shift_) * scans > sums.points() / 6) ++block_shift_;
  blocks_ = (end_bin >> block_shift_) + 1;
  block_starts_.resize((blocks_ + 2) * scans);
  std::vector<std::uint32_t> ends(blocks_ + 1);
  for (std::size_t scan = 0; scan < scans; ++scan) {
    std::ranges::fill(ends, 0);
    for (auto i = sums.starts[scan]; i < sums.starts[scan + 1]; ++i)
      ends[sums.bins[i] >> block_shift_] = i + 1;
    std::uint32_t start = block_starts_[scan] = sums.starts[scan];
    for (std::size_t block = 0; block <= blocks_; ++block)
      block_starts_[(block + 1) * scans + scan] = start = std::max(start, ends[block]);
  }
}

double Signal::bin_beside(double bin, double mz, double apart_mz) const {
  // Flight time goes as the root of m/z. Any correction to that is the same for both.
  const double flight_bins = bin - 1000 * axes.mz_intercept_us / axes.bin_width_ns;
  return bin + flight_bins * (std::sqrt(std::max(0.0, 1 + apart_mz / std::max(mz, 1e-9))) - 1);
}

bool Signal::saturated_at(std::uint32_t scan, double bin, double reach) const {
  return scan < clipped.scans() && clipped.starts[scan] != clipped.starts[scan + 1] &&
         clipped.sum_near(scan, rounded_count(bin), rounded_count(reach)) > 0;
}

double Signal::undecoded_between(double first_bin, double end_bin) const {
  const auto at = [&](double bin) {
    return undecoded.begin() + std::min<std::ptrdiff_t>(std::ssize(undecoded), rounded_count(bin));
  };
  return std::accumulate(at(first_bin), at(end_bin), 0.0);
}

std::pair<std::uint32_t, std::uint32_t> Signal::scans_near(double scan, double reach) const {
  const std::uint32_t end = std::min(sums.scans(), rounded_count(scan + reach + 0.5));
  return {std::min(end, rounded_count(scan - reach + 0.5)), end};
}

}  // namespace driftd
