#pragma once

#include <cmath>
#include <vector>

#include "acquisition/summing/frame_sum.hpp"

namespace driftd {

/// The full widths at half height of a typical peak, roughly. They size the windows in which peaks
/// are sought.
struct PeakWidths {
  double scans = 3;
  double bins = 3;
  /// Where those widths hold.
  double reference_scan = 1;
  double reference_bin = 1;
  /// As the axes give it.
  double origin_scan = 0;

  /// An ion's drift time over that at the reference, or in a trap its 1/K0 over that.
  [[nodiscard]] double slower_at(double scan) const {
    return std::max(1.0, std::abs(scan - origin_scan)) /
           std::max(1.0, std::abs(reference_scan - origin_scan));
  }
  /// The derivative of the log of that by the log of the scan.
  [[nodiscard]] double slower_per_later(double scan) const {
    return origin_scan == 0 ? 1 : scan / (scan - origin_scan);
  }
  /// Diffusion widens a peak in proportion to its drift time, and the gate adds a constant.
  [[nodiscard]] double scans_at(double scan) const {
    return std::max(1.5, scans * std::clamp(0.2 + 0.8 * slower_at(scan), 0.5, 2.5));
  }
  /// Peaks widen with flight time, though less than in proportion: the detector's pulse does not.
  [[nodiscard]] double bins_at(double bin) const {
    return std::max(1.5, bins * std::clamp(0.4 + 0.6 * bin / reference_bin, 0.4, 2.5));
  }
};

/// Summed frames, with what they show of the instrument.
struct Signal : SummedFrames {
  /// Measures the widths, and finds the cells in which the detector was no longer linear.
  explicit Signal(SummedFrames frames);
  /// For frames whose saturated cells are known.
  Signal(SummedFrames&& frames, Columns known);
  /// For frames whose widths are known too. It has no summits.
  Signal(SummedFrames&& frames, Columns known, const PeakWidths& usual)
      : SummedFrames(std::move(frames)), saturated(std::move(known)), widths(usual) {}

  /// The bin that lies `apart_mz` from `bin`, whose m/z is `mz`.
  [[nodiscard]] double bin_beside(double bin, double mz, double apart_mz) const;
  /// Whether the isotopes of a singly charged ion would stand apart there.
  [[nodiscard]] bool resolves_isotopes(double bin) const {
    return bin + widths.bins_at(bin) < bin_beside(bin, axes.mz_at(bin), 1);
  }
  /// The undecoded counts from one bin up to another.
  [[nodiscard]] double undecoded_between(double first_bin, double end_bin) const;
  /// The frame's scans within `reach` of `scan`.
  [[nodiscard]] Range scans_near(double scan, double reach) const {
    const Range near = Range::around(scan, reach);
    return {std::min(near.first, sums.scans()), std::min(near.end, sums.scans())};
  }

  /// A point wherever a cell was saturated.
  Columns saturated;
  /// Those of more than two ions.
  std::vector<Summit> summits;
  PeakWidths widths;
  /// The counts of a cell from which the detector is no longer linear, if any ion shows that.
  double linear_counts = INFINITY;
};

}  // namespace driftd
