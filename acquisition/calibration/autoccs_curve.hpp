#pragma once

// Single-field calibration exactly as AutoCCS fits it (Lee et al. 2021), for laboratories whose
// numbers must not move.

#include "acquisition/run/calibration.hpp"

namespace driftd {

enum class AutoccsMethod { poly, power, linearized_power };

inline constexpr Names<AutoccsMethod, 3> autoccs_method_names{{
    {AutoccsMethod::poly, "poly"},
    {AutoccsMethod::power, "power"},
    {AutoccsMethod::linearized_power, "linearized_power"},
}};

struct AutoccsModel {
  AutoccsMethod method = AutoccsMethod::poly;
  CalibrationOptions options;
  double gas_da = 0;

  [[nodiscard]] double time_of(const Ion& ion) const;
  /// The root of the reduced mass, over the charge.
  [[nodiscard]] double gamma_of(const Ion& ion) const;

  /// `density` is P / sqrt(T), or 1 where that is not used. The coefficients are, for poly, those
  /// of the powers from the highest; for power, a, b and c of a + b t^c; for linearized_power, the
  /// slope, the intercept and the exponent. None if the calibrants do not determine them.
  [[nodiscard]] std::vector<double> fit(std::span<const Ion> ions, std::span<const double> ccs_a2,
                                        double density) const;
  [[nodiscard]] double ccs_of(const Ion& ion, std::span<const double> coefficients,
                              double density) const;
};

}  // namespace driftd
