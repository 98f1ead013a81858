#include "tests/support/scoreboard/figure.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/text.hpp"

namespace driftd::test {
namespace {

Figure share_figure(std::string name, Tally tally, Figure::Goal goal,
                    std::optional<double> target) {
  const double share = tally.all > 0 ? tally.share() : NAN;
  return {std::move(name) + " (%)",
          100 * share,
          1,
          goal,
          target,
          100 * std::sqrt(share * (1 - share) / tally.all)};
}

}  // namespace

double Figure::badness(double level) const {
  if (std::isnan(level)) return INFINITY;
  const double rounded = std::stod(text(level));
  if (goal == Goal::exact) return std::abs(rounded - target.value_or(0));
  return goal == Goal::higher ? -rounded : rounded;
}

bool Figure::meets_target() const {
  return !target || badness(value) <= badness(*target);
}

double Figure::earned_floor() const {
  if (!meets_target() || goal == Goal::exact) return value;
  const double loosened = goal == Goal::higher ? value - noise : value + noise;
  return target && badness(loosened) > badness(*target) ? *target : loosened;
}

std::string Figure::text(double level) const {
  return std::isnan(level) ? "none" : decimals(level, digits);
}

Figure shown(std::string name, double value, int digits) {
  return {std::move(name), value, digits};
}

Figure exactly(std::string name, double count, double target) {
  return {std::move(name), count, 0, Figure::Goal::exact, target};
}

Figure count_at_least(std::string name, double count, std::optional<double> target) {
  return {std::move(name), count, 0, Figure::Goal::higher, target, std::sqrt(count)};
}

Figure count_at_most(std::string name, double count, std::optional<double> target) {
  return {std::move(name), count, 0, Figure::Goal::lower, target, std::sqrt(count)};
}

Figure share_at_least(std::string name, Tally tally, std::optional<double> target) {
  return share_figure(std::move(name), tally, Figure::Goal::higher, target);
}

Figure share_at_most(std::string name, Tally tally, std::optional<double> target) {
  return share_figure(std::move(name), tally, Figure::Goal::lower, target);
}

Figure error_at_most(std::string name, double error, int digits, std::optional<double> target) {
  const double size = std::abs(error);
  return {std::move(name),     size,   digits,
          Figure::Goal::lower, target, size / 10 + 2 * std::pow(10, -digits)};
}

}  // namespace driftd::test
