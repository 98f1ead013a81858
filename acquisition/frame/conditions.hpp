#pragma once

#include <array>
#include <cmath>
#include <optional>

#include "acquisition/frame/frame.hpp"

namespace driftd {

/// What the gauges showed at one moment, on their own clock.
struct Reading {
  /// From the start of the run.
  double time_s = 0;
  Conditions conditions;

  bool operator==(const Reading&) const = default;
};

/// One of the values in Conditions.
struct Quantity {
  std::optional<double> Conditions::*value;
  const char* name;
  /// Outside these a gauge is broken, or in another unit.
  double lowest;
  double highest;
  /// A sound gauge never strays from its own other readings by this part of them plus this amount.
  double stray_share;
  double stray_amount;

  [[nodiscard]] double stray(double level) const {
    return stray_share * std::abs(level) + stray_amount;
  }
  [[nodiscard]] bool plausible(double reading) const {
    return reading >= lowest && reading <= highest;
  }
};

inline constexpr std::array<Quantity, 4> quantities{{
    {&Conditions::field_v_per_cm, "field_v_per_cm", 0.1, 2000, 0.02, 0},
    {&Conditions::drift_voltage_v, "drift_voltage_v", 5, 100000, 0.02, 0},
    {&Conditions::pressure_torr, "pressure_torr", 0.05, 1000, 0.007, 0},
    {&Conditions::temperature_c, "temperature_c", -200, 250, 0, 2},
}};

/// The field, or else the drift voltage: either tells one step from another.
inline std::optional<double> field_level(const Conditions& conditions) {
  return conditions.field_v_per_cm ? conditions.field_v_per_cm : conditions.drift_voltage_v;
}

/// Takes from `from` what `conditions` lacks.
inline void fill_gaps(Conditions& conditions, const Conditions& from) {
  for (const Quantity& quantity : quantities) {
    if (!(conditions.*quantity.value)) conditions.*quantity.value = from.*quantity.value;
  }
}

/// The field of `a` over that of `b`, if both have it as a field or both as a voltage.
inline std::optional<double> field_ratio(const Conditions& a, const Conditions& b) {
  if (a.field_v_per_cm && b.field_v_per_cm) return *a.field_v_per_cm / *b.field_v_per_cm;
  if (a.drift_voltage_v && b.drift_voltage_v) return *a.drift_voltage_v / *b.drift_voltage_v;
  return std::nullopt;
}

/// Pressure over the root of temperature, to which the time in a drift tube is proportional.
inline std::optional<double> density_term(const Conditions& conditions) {
  if (!conditions.pressure_torr || !conditions.temperature_c) return std::nullopt;
  return *conditions.pressure_torr / std::sqrt(*conditions.temperature_c + zero_celsius_k);
}

}  // namespace driftd
