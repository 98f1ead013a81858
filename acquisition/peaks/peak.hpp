#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/frame/frame.hpp"

namespace driftd {

/// The size of a typical peak, measured on the strongest ones.
///
/// Peaks are sought on a grid of rows and columns, which join `scan_step` scans and `bin_step`
/// bins, so that a peak is a few cells wide on any instrument.
struct PeakScale {
  std::uint32_t scan_step = 1;
  std::uint32_t bin_step = 1;
  double fwhm_rows = 3;
  double fwhm_columns = 3;
  /// The row and the column at which those widths hold.
  double reference_row = 1;
  double reference_column = 1;
  /// The variance of a sum of counts is this many times the sum.
  double variance_per_count = 1;

  [[nodiscard]] double fwhm_rows_at(double row) const;
  [[nodiscard]] double fwhm_columns_at(double column) const;
  /// A peak's core is the box that reaches this far to each side of its top.
  [[nodiscard]] int core_rows() const;
  [[nodiscard]] int core_columns_at(double column) const;
  [[nodiscard]] double scan_of(double row) const { return (row + 0.5) * scan_step - 0.5; }
  [[nodiscard]] double bin_of(double column) const { return (column + 0.5) * bin_step - 0.5; }
};

PeakScale measure_scale(const Sums& sums, const Sums& clipped, const Axes& axes,
                        double counts_per_ion);

/// A maximum of the smoothed surface that a significant valley parts from every higher one. It may
/// have shoulders, which are further conformers.
struct Peak {
  double bin = 0;
  double apex_row = 0;
  /// The rows between its valleys, and the root mean square width and the counts of that stretch.
  int first_own_row = 0;
  int last_own_row = 0;
  double spread_rows = 0;
  double area = 0;
  double snr = 0;
  /// The counts in its core, and how many of them the valleys in m/z would account for.
  double height = 0;
  double baseline = 0;
  /// What the core would hold at the level just beside it in m/z, on the lower side. It is nearly
  /// the height on a ridge of background, and nearly nothing for an ion that stands alone.
  double pedestal = 0;
  /// What the core would hold at the level of the streak in arrival time that it sits on.
  double streak = 0;
  /// The arrival time distribution, from this row on. It runs on over shallow valleys into the
  /// peaks beside it, with which it must be fitted.
  int first_row = 0;
  std::vector<float> profile;
  /// Which rows of the profile hold a clipped cell; empty if none does.
  std::vector<bool> clipped_rows;

  [[nodiscard]] bool clipped() const { return !clipped_rows.empty(); }
  [[nodiscard]] int end_row() const { return first_row + static_cast<int>(profile.size()); }
  [[nodiscard]] bool spans(double row) const { return row >= first_row && row <= end_row() - 1; }
  [[nodiscard]] bool owns(double row) const {
    return row >= first_own_row - 0.5 && row < last_own_row + 0.5;
  }
  [[nodiscard]] float level(int row) const {
    return spans(row) ? profile[static_cast<std::size_t>(row - first_row)] : 0;
  }
  [[nodiscard]] bool clipped_at(int row) const {
    return clipped() && spans(row) && clipped_rows[static_cast<std::size_t>(row - first_row)];
  }
};

}  // namespace driftd
