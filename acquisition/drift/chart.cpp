#include "acquisition/drift/chart.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {

double Chart::centre() const {
  return median(baseline);
}

std::optional<double> Chart::usual(double shift, std::optional<double> expected) const {
  if (learnt()) return centre();
  if (expected) return expected;
  const bool agree = baseline.size() == 2 && std::abs(baseline[0] - baseline[1]) < shift / 3;
  return agree ? std::optional(centre()) : std::nullopt;
}

Verdict Chart::add(double value, double shift, std::uint32_t baseline_size,
                   std::optional<double> expected) {
  const std::optional<double> known = usual(shift, expected);
  // A stated or library value may itself be off by nearly the shift that is to be caught.
  if (!known || (!learnt() && std::abs(value - *known) < shift)) {
    baseline.push_back(value);
    above = below = 0;
    return expected ? Verdict::good : Verdict::undecided;
  }
  const double middle = *known;
  // Noise is judged from one value to the next, so that a creep does not pass for it.
  constexpr double steps_per_sigma = 0.954;
  std::vector<double> steps;
  for (std::size_t i = 1; i < baseline.size(); ++i)
    steps.push_back(std::abs(baseline[i] - baseline[i - 1]));
  // The chart is laid out for noise of a fifth of the shift. Clearly noisier values widen it, and
  // so does a baseline that is still short.
  const double unit = std::max(shift / 5, 0.7 * median(std::move(steps)) / steps_per_sigma);
  const double allowance =
      unit * (1.25 + 1.8 / std::sqrt(std::max(3.0, static_cast<double>(baseline.size()))));
  const double limit = 4.2 * unit;
  // No single value may reach the limit: one bad injection is not a drift.
  const auto step = [&](double sum, double deviation) {
    return std::clamp(sum + std::min(deviation - allowance, 0.7 * limit), 0.0, 2 * limit);
  };
  above = step(above, value - middle);
  below = step(below, middle - value);
  if (std::max(above, below) > limit) return Verdict::bad;
  // Later values join the baseline only if they agree with the first, so that it cannot follow a
  // slow drift.
  if (learnt() && baseline.size() < baseline_size &&
      std::abs(value - median(std::vector(baseline.begin(), baseline.begin() + 3))) < 3.5 * unit) {
    baseline.push_back(value);
  }
  return above == 0 && below == 0 ? Verdict::good : Verdict::undecided;
}

Verdict Chart::add_shift(double value, double sd, double shift) {
  constexpr std::uint32_t long_baseline = 20;
  baseline.assign(long_baseline, 0);
  const Verdict verdict = add(beyond_error(value, sd), shift, long_baseline);
  baseline.clear();
  return verdict;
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
