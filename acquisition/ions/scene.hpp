#pragma once

#include <span>

#include "acquisition/frame/frame.hpp"
#include "acquisition/peaks/point_grid.hpp"

namespace driftd {

/// Summed frames, with what is needed to read them. What it refers to must outlive it.
struct Scene {
  const Sums& sums;
  const PointGrid& grid;
  const Axes& axes;
  PeakScale scale;
  /// Whether the lone pulses are gone, as after demultiplexing.
  bool denoised = false;
  /// Of multiplexed frames: the counts of each bin before they were decoded.
  std::span<const float> undecoded;

  /// Denoising takes about this many ions from a peak, or all of a smaller one.
  [[nodiscard]] double erased_ions() const { return denoised ? 4 : 0; }
  [[nodiscard]] double ions_in(double counts) const { return counts / scale.variance_per_count; }
  /// The width at half height of one isotope.
  [[nodiscard]] double fwhm_bins_at(double bin) const {
    return scale.fwhm_columns_at(bin / scale.bin_step) * scale.bin_step;
  }
  [[nodiscard]] double fwhm_mz_at(double bin) const;
  [[nodiscard]] double row_at(double arrival_ms) const {
    return (arrival_ms / axes.scan_period_ms + 0.5) / scale.scan_step - 0.5;
  }
  /// The bin that lies `apart_mz` from `bin`, whose m/z is `mz`.
  [[nodiscard]] double bin_beside(double bin, double mz, double apart_mz) const;
  /// The undecoded counts from one bin up to another.
  [[nodiscard]] double undecoded_between(double first_bin, double end_bin) const;
  /// The ions in a box as large as a peak's core.
  [[nodiscard]] double ions_at(double bin, double row) const;
};

}  // namespace driftd
