#include "acquisition/ions/crowds.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/run/ion.hpp"

namespace driftd {
namespace {

std::vector<bool> lone_spots(const std::vector<Spot>& spots) {
  std::vector<bool> lone(spots.size(), true);
  for (std::size_t i = 0; i < spots.size(); ++i) {
    const Spot& spot = spots[i];
    for (std::size_t j = i + 1;
         j < std::min(spots.size(), i + most_neighbours / 8) && spots[j].mz < spot.mz + 1.05; ++j) {
      if (std::abs(spots[j].row - spot.row) > 0.4 * spot.fwhm_rows) continue;
      const double apart = spots[j].mz - spot.mz;
      const double charge = std::clamp(std::round(1 / apart), 1.0, 4.0);
      if (std::abs(apart - isotope_spacing_da / charge) < 0.5 * spot.fwhm_mz)
        lone[i] = lone[j] = false;
    }
  }
  return lone;
}

}  // namespace

Crowds::Crowds(const std::vector<Peak>& peaks, const std::vector<Spot>& spots, const Scene& scene)
    : peaks_(peaks),
      lone_(lone_spots(spots)),
      bins_(std::max(2000 / scene.axes.bin_width_ns, peaks.back().bin / 256)),
      rows_(std::max(3 * scene.scale.fwhm_rows, scene.grid.rows() / 256.0)),
      stride_(static_cast<std::size_t>(scene.grid.rows() / rows_) + 3),
      cells_(stride_ * (static_cast<std::size_t>(peaks.back().bin / bins_) + 3)) {
  for (std::size_t i = 0; i < peaks.size(); ++i) count(i, 1, cells_[cell_of(i)]);
}

std::size_t Crowds::cell_of(std::size_t peak) const {
  return static_cast<std::size_t>(std::max(0.0, peaks_[peak].bin) / bins_ + 1) * stride_ +
         static_cast<std::size_t>(std::max(0.0, peaks_[peak].apex_row) / rows_ + 1);
}

void Crowds::count(std::size_t peak, double times, Crowd& crowd) const {
  crowd.peaks += times;
  if (!lone_[peak]) return;
  crowd.lone += times;
  crowd.log_sizes += times * 2 * std::log(peaks_[peak].snr);
}

Crowds::Crowd Crowds::around(std::size_t peak) const {
  Crowd crowd;
  count(peak, -1, crowd);
  const std::size_t middle = cell_of(peak);
  for (const std::size_t line : {middle - stride_, middle, middle + stride_}) {
    for (const std::size_t cell : {line - 1, line, line + 1}) {
      crowd.peaks += cells_[cell].peaks;
      crowd.lone += cells_[cell].lone;
      crowd.log_sizes += cells_[cell].log_sizes;
    }
  }
  return crowd;
}

}  // namespace driftd
