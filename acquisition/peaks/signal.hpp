#pragma once

#include <algorithm>
#include <vector>

#include "acquisition/peaks/peak_widths.hpp"

namespace driftd {

/// Summed frames, with what they show of the instrument.
struct Signal : SummedFrames {
  /// Measures the widths and the counts of one ion, and adds to `clipped` the cells in which the
  /// detector was no longer linear.
  explicit Signal(SummedFrames frames);
  /// For frames of which all that is known already.
  Signal(SummedFrames frames, const PeakWidths& known);

  /// The first point of `scan` at or above `bin`, or the end of the scan.
  [[nodiscard]] std::uint32_t first_point(std::uint32_t scan, std::uint32_t bin) const {
    const std::size_t block = std::min<std::size_t>(bin >> block_shift_, blocks_);
    std::uint32_t first = block_starts_[block * sums.scans() + scan];
    std::uint32_t length = block_starts_[(block + 1) * sums.scans() + scan] - first;
    if (length == 0) return first;
    // Written without a branch on the data, which would be mispredicted.
    for (std::uint32_t half = length / 2; half > 0; half = (length -= half) / 2)
      first += half * static_cast<std::uint32_t>(sums.bins[first + half - 1] < bin);
    return first + static_cast<std::uint32_t>(sums.bins[first] < bin);
  }
  /// The counts of one scan within `radius` bins of `bin`.
  [[nodiscard]] float counts_near(std::uint32_t scan, std::uint32_t bin,
                                  std::uint32_t radius) const {
    float counts = 0;
    for (auto i = first_point(scan, bin - std::min(bin, radius));
         i < sums.starts[scan + 1] && sums.bins[i] <= bin + radius; ++i)
      counts += sums.values[i];
    return counts;
  }

  /// The bin that lies `apart_mz` from `bin`, whose m/z is `mz`.
  [[nodiscard]] double bin_beside(double bin, double mz, double apart_mz) const;
  /// Whether a cell of this scan, within `reach` bins of `bin`, is saturated.
  [[nodiscard]] bool saturated_at(std::uint32_t scan, double bin, double reach) const;
  /// The undecoded counts from one bin up to another.
  [[nodiscard]] double undecoded_between(double first_bin, double end_bin) const;
  /// The first and the end of the scans within `reach` of `scan`.
  [[nodiscard]] std::pair<std::uint32_t, std::uint32_t> scans_near(double scan, double reach) const;

  PeakWidths widths;

 private:
  void index_blocks();

  /// For each block of bins, where each scan's points in it begin. Two empty blocks follow the
  /// last.
  std::vector<std::uint32_t> block_starts_;
  std::size_t blocks_ = 0;
  unsigned block_shift_ = 6;
};

}  // namespace driftd
