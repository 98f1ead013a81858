#pragma once

#include <array>

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// What a matched filter finds at one bin and scan.
struct PeakReading {
  /// In a peak there, above the background.
  double ions = 0;
  /// The ions that the level beside it in m/z adds to such a peak.
  double background = 0;
  /// How far the peak lies from there, in its own standard deviations.
  double bin_offset = 0;
  double scan_offset = 0;

  /// As much of a ridge, whose maxima are this tall, as can be background here.
  [[nodiscard]] double under(double ridge) const;
  /// Its ions above whichever is higher: that level, or a ridge whose maxima are this tall.
  [[nodiscard]] double above(double ridge) const;
  /// Their variance, were there no peak. The background is known only to a part of itself.
  [[nodiscard]] double noise_variance(double ridge) const;
};

/// The mass spectrum around one bin, of the scans around one arrival time. The scans are weighted
/// by a peak's shape.
class SpectrumWindow {
 public:
  /// The widths are a peak's standard deviations.
  SpectrumWindow(const Signal& signal, double bin, double scan, double sigma_bins,
                 double sigma_scans);

  /// At a bin that is at most a peak's width from the window's own.
  [[nodiscard]] PeakReading read(double bin) const;
  /// Whether the detector was saturated in the window's middle.
  [[nodiscard]] bool saturated() const { return saturated_; }

 private:
  static constexpr int most_cells = 40;

  /// The bin of the first cell's middle, and the bins in a cell.
  double first_bin_;
  double cell_bins_;
  double sigma_cells_;
  int cells_;
  bool saturated_ = false;
  /// In ions, and the same times each scan's offset in standard deviations. The cells after the
  /// last are empty.
  std::array<float, most_cells + 4> levels_{};
  std::array<float, most_cells + 4> moments_{};
};

}  // namespace driftd
