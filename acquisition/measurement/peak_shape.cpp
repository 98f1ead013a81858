#include "acquisition/measurement/peak_shape.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

PeakShape::PeakShape(double gate, double tail) {
  // First on a grid of diffusion's standard deviations. A larger tail is also longer.
  constexpr int middle = 500;
  constexpr double step = 0.04;
  const double half_gate = std::max(gate, step) / 2;
  std::vector<double> levels(2 * middle);
  double late = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double at = (static_cast<double>(i) - middle) * step;
    const double prompt = std::erf((at + half_gate) / std::numbers::sqrt2) -
                          std::erf((at - half_gate) / std::numbers::sqrt2);
    late += (prompt - late) * step / (1.5 + 4 * tail);
    levels[i] = std::lerp(prompt, late, tail);
  }
  const double half = std::ranges::max(levels) / 2;
  const auto crossing = [&](int direction) {
    int inside = middle;
    while (levels[inside + direction] > half) inside += direction;
    return inside +
           direction * (levels[inside] - half) / (levels[inside] - levels[inside + direction]);
  };
  const double rise = crossing(-1);
  const double fall = crossing(1);
  // Where a fitted Gaussian would put it, so that the choice of a shape moves no arrival time.
  double centre = middle;
  for (int round = 0; round < 10; ++round) {
    double moment = 0;
    double weight = 0;
    for (std::size_t i = 0; i < levels.size(); ++i) {
      const double offset = static_cast<double>(i) - centre;
      const double level = levels[i] * bell(offset * fwhm_per_sigma / (fall - rise));
      moment += level * offset;
      weight += level;
    }
    centre += 2 * moment / weight;
  }
  const double scale = (fall - rise) / std::reduce(levels.begin(), levels.end());
  for (std::size_t i = 2; i < heights_.size(); ++i) {
    const double position = centre + (static_cast<double>(i) / steps - reach) * (fall - rise);
    const auto index = static_cast<std::size_t>(std::clamp(position, 0.0, 2.0 * middle - 2));
    heights_[i] = static_cast<float>(
        scale * std::lerp(levels[index], levels[index + 1],
                          std::clamp(position - static_cast<double>(index), 0.0, 1.0)));
  }
}

void PeakShape::move_towards(const PeakShape& other, double share) {
  for (std::size_t i = 0; i < heights_.size(); ++i)
    heights_[i] += static_cast<float>(share) * (other.heights_[i] - heights_[i]);
}

std::span<const PeakShape> PeakShape::candidates() {
  static const std::array<PeakShape, 8> shapes{
      {{0, 0}, {2.4, 0}, {3.4, 0}, {0, 0.12}, {2.4, 0.12}, {3.4, 0.12}, {0, 0.3}, {0, 0.55}}};
  return shapes;
}

}  // namespace driftd
