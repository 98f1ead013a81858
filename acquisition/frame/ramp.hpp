#pragma once

#include <cmath>
#include <optional>
#include <string>

namespace driftd {

/// The temperature at which a trap's 1/K0 are stated. It turns Bruker's reference values for the
/// tune mix into the drift tube CCS of Stow et al. 2017.
inline constexpr double trap_temperature_c = 31.85;

/// Trapped ion mobility holds ions against a flow of gas, and lets them go, the largest first, as
/// a voltage falls. So a time in that ramp stands for an inverse reduced mobility, in V s/cm^2:
///
///   1/K0 = (start + slope_per_ms t) / (1 + bend_per_ms t)
struct Ramp {
  double start = 0;
  double slope_per_ms = 0;
  double bend_per_ms = 0;
  /// Names the instrument's own calibration, which the 1/K0 rest on. Empty if that is not known.
  std::string calibration;

  [[nodiscard]] double inverse_k0_at(double ms) const {
    return (start + slope_per_ms * ms) / (1 + bend_per_ms * ms);
  }
  [[nodiscard]] double ms_at(double inverse_k0) const {
    return (inverse_k0 - start) / (slope_per_ms - bend_per_ms * inverse_k0);
  }
  bool operator==(const Ramp&) const = default;
};

/// When an ion of no size would arrive. The time from there grows in proportion to an ion's size
/// over its charge: forwards in a tube, and backwards in a ramp.
inline double origin_ms(const std::optional<Ramp>& ramp) {
  return ramp ? ramp->ms_at(0) : 0;
}

}  // namespace driftd
