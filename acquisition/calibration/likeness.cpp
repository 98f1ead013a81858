#include "acquisition/calibration/likeness.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace driftd {
namespace {

// All four are read off MOCCal's 56 standards. Within a class, CCS grows as mass to the power 0.52
// to 0.58. Lipids are 12% larger than peptides of their mass and come out 2.6% high on the
// peptides' curve, and other charges 1.5% high.
constexpr double size_exponent = 0.55;
constexpr double most_like_size = 0.04;
constexpr double error_per_size = 0.2;
constexpr double error_of_other_charge = 0.015;

}  // namespace

Likeness likeness_to_calibrants(const Ion& ion, double ccs_a2, const Calibration& calibration) {
  if (!is_empirical(calibration.curve.model) || calibration.points.empty()) return {};
  // The three of its charge that arrive nearest to it: how far away, and how unlike in size.
  std::array<std::pair<double, double>, 3> nearest{};
  nearest.fill({INFINITY, INFINITY});
  for (const CalibrationPoint& point : calibration.points) {
    if (!point.used || point.fitted_charge() != ion.charge) continue;
    const double apart_ms = std::abs(point.arrival_ms.value_or(0) - ion.arrival_ms);
    auto& furthest = *std::ranges::max_element(nearest);
    if (apart_ms >= furthest.first) continue;
    furthest = {apart_ms, std::abs(std::log(ccs_a2 / point.calibrant.ccs_a2) -
                                   size_exponent * std::log(ion.mz / point.calibrant.mz))};
  }
  const double size = std::ranges::min(nearest, {}, &std::pair<double, double>::second).second;
  if (std::isinf(size)) return {true, error_of_other_charge};
  return {size > most_like_size, error_per_size * size};
}

bool rests_on_assumed_charge(const Calibration& calibration) {
  int balance = 0;
  for (const CalibrationPoint& point : calibration.points) {
    if (point.used) balance += point.charge_assumed ? 1 : -1;
  }
  return balance > 0;
}

}  // namespace driftd
