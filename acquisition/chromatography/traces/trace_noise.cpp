#include "acquisition/chromatography/traces/trace_noise.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double fewest_weak_ions = 4;
constexpr double fewest_strong_ions = 30;
constexpr std::size_t most_differences = 600;
constexpr double least_jitter = 0.03;

/// With the variance of one value, where their noise is independent.
double third_difference(std::span<const double, 4> ions, const auto& scale) {
  return std::abs(scale(ions[3]) - 3 * scale(ions[2]) + 3 * scale(ions[1]) - scale(ions[0])) /
         std::sqrt(20.0);
}

template <class Value>
void keep_latest(std::deque<Value>& values, Value value) {
  values.push_back(value);
  if (values.size() > most_differences) values.pop_front();
}

}  // namespace

void TraceNoise::add(std::span<const double, 4> ions) {
  const double mean = std::reduce(ions.begin(), ions.end()) / 4;
  if (mean >= fewest_strong_ions && std::ranges::min(ions) > fewest_weak_ions) {
    keep_latest(strong_, {(1 / ions[0] + 9 / ions[1] + 9 / ions[2] + 1 / ions[3]) / 20,
                          third_difference(ions, [](double level) { return std::log(level); })});
  } else if (mean >= fewest_weak_ions && mean < fewest_strong_ions) {
    keep_latest(weak_,
                third_difference(ions, [](double level) { return 2 * std::sqrt(level + 0.375); }));
  }
}

void TraceNoise::learn() {
  constexpr std::size_t enough = 20;
  if (weak_.size() >= enough)
    dispersion_ =
        std::max(1.0, square(sigma_per_mad * median(std::vector(weak_.begin(), weak_.end()))));
  if (strong_.size() < 5) return;
  // In the strongest, an error of the dispersion matters least.
  std::vector strongest(strong_.begin(), strong_.end());
  std::ranges::sort(strongest);
  strongest.resize(std::min(strongest.size(), std::max(2 * enough, strongest.size() / 3)));
  std::vector<double> differences;
  differences.reserve(strongest.size());
  for (const auto& one : strongest) differences.push_back(one.second);
  jitter_ = std::sqrt(
      std::max(square(least_jitter), square(sigma_per_mad * median(std::move(differences))) -
                                         dispersion_ * strongest[strongest.size() / 2].first));
}

// The integral of one over the standard deviation, with Anscombe's offset for few ions.
double TraceNoise::in_sigmas(double ions) const {
  return 2 / jitter_ * std::asinh(jitter_ * std::sqrt(std::max(0.0, ions) / dispersion_ + 0.375));
}

double TraceNoise::sd_at(double ions) const {
  return std::sqrt(dispersion_ * (std::max(0.0, ions) + 0.375) + square(jitter_ * ions));
}

}  // namespace driftd
