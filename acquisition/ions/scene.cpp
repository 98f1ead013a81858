#include "acquisition/ions/scene.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace driftd {

double Scene::fwhm_mz_at(double bin) const {
  return std::max(axes.mz_at(bin + fwhm_bins_at(bin)) - axes.mz_at(bin), 1e-6);
}

double Scene::bin_beside(double bin, double mz, double apart_mz) const {
  // Flight time goes as the root of m/z. Any correction to that is the same for both.
  const double flight_bins = bin - 1000 * axes.mz_intercept_us / axes.bin_width_ns;
  return bin + flight_bins * (std::sqrt(std::max(0.0, 1 + apart_mz / std::max(mz, 1e-9))) - 1);
}

double Scene::undecoded_between(double first_bin, double end_bin) const {
  const auto at = [&](double bin) {
    return undecoded.begin() + std::min<std::ptrdiff_t>(std::ssize(undecoded), rounded_count(bin));
  };
  return std::accumulate(at(first_bin), at(end_bin), 0.0);
}

double Scene::ions_at(double bin, double row) const {
  if (!(bin >= 0 && bin < axes.bins)) return 0;
  const double column = bin / scale.bin_step;
  const auto nearest = [](double value) { return static_cast<int>(rounded_count(value)); };
  return grid.sum_around(nearest(row), nearest(column - 0.5 + 0.5 / scale.bin_step),
                         scale.core_rows(), scale.core_columns_at(column)) /
         scale.variance_per_count;
}

}  // namespace driftd
