#pragma once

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

  [[nodiscard]] double scans_at(double scan) const;
  [[nodiscard]] double bins_at(double bin) const;
};

/// Measured on the strongest peaks.
PeakWidths measure_widths(const SummedFrames& frames);

}  // namespace driftd
