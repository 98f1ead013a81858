#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace driftd {

/// Full width at half maximum of a Gaussian, in standard deviations.
inline constexpr double fwhm_per_sigma = 2.354820045;

/// The standard deviation of a normal distribution, in median absolute deviations.
inline constexpr double sigma_per_mad = 1.4826;

template <class T>
constexpr T square(T value) {
  return value * value;
}

/// The root of the sum of squares. Errors are far from overflowing, which std::hypot takes several
/// times as long to guard against.
template <class... Terms>
double in_quadrature(Terms... terms) {
  return std::sqrt((square<double>(terms) + ...));
}

/// There must be one value.
inline double mean_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

/// The standard deviation of a sample of at least two.
inline std::optional<double> sd_of(std::span<const double> values) {
  if (values.size() < 2) return std::nullopt;
  const double mean = mean_of(values);
  double squares = 0;
  for (const double one : values) squares += square(one - mean);
  return std::sqrt(squares / static_cast<double>(values.size() - 1));
}

/// The same in percent of the mean, if that is positive.
inline std::optional<double> rsd_percent_of(std::span<const double> values) {
  const auto sd = sd_of(values);
  return sd && mean_of(values) > 0 ? std::optional(100 * *sd / mean_of(values)) : std::nullopt;
}

/// The median, or zero for no values. It leaves them in another order.
template <class T>
T median_in_place(std::span<T> values) {
  if (values.empty()) return T{};
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  if (values.size() % 2 == 1) return *middle;
  return (*std::max_element(values.begin(), middle) + *middle) / 2;
}

template <class T>
T median(std::vector<T> values) {
  return median_in_place(std::span(values));
}

/// The median, and its standard error. There must be one value.
inline std::pair<double, double> median_with_error(std::vector<double> values) {
  const double centre = median(values);
  for (double& value : values) value = std::abs(value - centre);
  const auto count = static_cast<double>(values.size());
  return {centre, 1.25 * sigma_per_mad * median(std::move(values)) / std::sqrt(count)};
}

/// What is left of a value when it is moved by `error` towards zero.
inline double beyond_error(double value, double error) {
  return std::copysign(std::max(0.0, std::abs(value) - error), value);
}

}  // namespace driftd
