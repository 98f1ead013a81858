#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/frame/sparse_scans.hpp"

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
  [[nodiscard]] double scan_of(double row) const { return (row + 0.5) * scan_step - 0.5; }
  [[nodiscard]] double bin_of(double column) const { return (column + 0.5) * bin_step - 0.5; }
};

PeakScale measure_scale(const Sums& sums, const Sums& clipped, double counts_per_ion);

/// One m/z's signal between two deep valleys of arrival time. It may hold several conformers.
struct Peak {
  double bin = 0;
  double apex_row = 0;
  /// The centroid and the root mean square width of the whole profile.
  double mean_row = 0;
  double spread_rows = 0;
  double area = 0;
  double snr = 0;
  /// The arrival time distribution, from this row on.
  int first_row = 0;
  std::vector<float> profile;
  /// Which rows of the profile hold a clipped cell; empty if none does.
  std::vector<bool> clipped_rows;

  [[nodiscard]] bool clipped() const { return !clipped_rows.empty(); }
  [[nodiscard]] int end_row() const { return first_row + static_cast<int>(profile.size()); }
  [[nodiscard]] bool spans(double row) const { return row >= first_row && row <= end_row() - 1; }
  [[nodiscard]] float level(int row) const {
    return spans(row) ? profile[static_cast<std::size_t>(row - first_row)] : 0;
  }
  [[nodiscard]] bool clipped_at(int row) const {
    return clipped() && spans(row) && clipped_rows[static_cast<std::size_t>(row - first_row)];
  }
};

}  // namespace driftd
