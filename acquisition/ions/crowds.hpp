#pragma once

#include <cstddef>
#include <vector>

#include "acquisition/ions/spots.hpp"

namespace driftd {

/// The peaks of each neighbourhood, counted on a coarse grid.
class Crowds {
 public:
  struct Crowd {
    double peaks = 0;
    /// Those with no other at the spacing of an isotope, and the sum of the logarithms of their
    /// squared signal-to-noise ratios.
    double lone = 0;
    double log_sizes = 0;
  };

  /// There must be a peak, and `peaks` must outlive it.
  Crowds(const std::vector<Peak>& peaks, const std::vector<Spot>& spots, const Scene& scene);

  /// Without the peak itself.
  [[nodiscard]] Crowd around(std::size_t peak) const;
  /// Of a neighbourhood, in bins times rows.
  [[nodiscard]] double area() const { return 9 * bins_ * rows_; }

 private:
  [[nodiscard]] std::size_t cell_of(std::size_t peak) const;
  void count(std::size_t peak, double times, Crowd& crowd) const;

  const std::vector<Peak>& peaks_;
  std::vector<bool> lone_;
  /// Of a cell.
  double bins_;
  double rows_;
  std::size_t stride_ = 0;
  std::vector<Crowd> cells_;
};

}  // namespace driftd
