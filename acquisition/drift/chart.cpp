#include "acquisition/drift/chart.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {

double Chart::centre() const {
  return median(baseline);
}

Verdict Chart::add(double value, double shift, std::uint32_t baseline_size) {
  constexpr std::size_t fewest = 3;
  if (baseline.size() < fewest) {
    baseline.push_back(value);
    return Verdict::undecided;
  }
  const double middle = centre();
  std::vector<double> deviations;
  deviations.reserve(baseline.size());
  for (const double one : baseline) deviations.push_back(std::abs(one - middle));
  // The chart is laid out for noise of a fifth of the shift. Clearly noisier values widen it, and
  // so does a baseline that is still short.
  const double unit = std::max(shift / 5, 0.7 * sigma_per_mad * median(deviations));
  const double allowance = unit * (1.25 + 1.8 / std::sqrt(static_cast<double>(baseline.size())));
  const double limit = 4.2 * unit;
  // No single value may reach the limit: one bad injection is not a drift.
  const auto step = [&](double sum, double deviation) {
    return std::clamp(sum + std::min(deviation - allowance, 0.7 * limit), 0.0, 2 * limit);
  };
  above = step(above, value - middle);
  below = step(below, middle - value);
  if (std::max(above, below) > limit) return Verdict::bad;
  if (baseline.size() < baseline_size) baseline.push_back(value);
  return above == 0 && below == 0 ? Verdict::good : Verdict::undecided;
}

Verdict LevelWatch::add(double level, double lowest_share) {
  const bool low = level <= lowest_share * usual;
  streak = low ? std::max(std::min(streak, 0) - 1, -1000) : std::min(std::max(streak, 0) + 1, 1000);
  // In logarithms, so that one very rich sample does not make the next ones look empty.
  if (!low) usual = usual == 0 ? level : usual * std::pow(level / usual, 0.1);
  if (streak <= -3) return Verdict::bad;
  return streak >= 2 ? Verdict::good : Verdict::undecided;
}

Verdict against_limit(double value, double limit) {
  if (std::abs(value) > limit) return Verdict::bad;
  return std::abs(value) < 0.7 * limit ? Verdict::good : Verdict::undecided;
}

}  // namespace driftd
