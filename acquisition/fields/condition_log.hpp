#pragma once

#include <array>
#include <deque>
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

  [[nodiscard]] bool plausible(double reading) const {
    return reading >= lowest && reading <= highest;
  }
};

inline constexpr std::array<Quantity, 4> quantities{{
    {&Conditions::field_v_per_cm, "field_v_per_cm", 0.1, 2000},
    {&Conditions::drift_voltage_v, "drift_voltage_v", 5, 100000},
    {&Conditions::pressure_torr, "pressure_torr", 0.05, 1000},
    {&Conditions::temperature_c, "temperature_c", -200, 250},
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

/// The latest readings of a run, which may arrive before or after the frames that they describe.
class ConditionLog {
 public:
  /// Readings more than `max_gap_s` from a moment say nothing about it.
  explicit ConditionLog(double max_gap_s) : max_gap_s_(max_gap_s) {}

  void add(const Reading& reading);

  /// Whether the oldest readings are about to be forgotten.
  [[nodiscard]] bool full() const;
  /// Forgets the older half.
  void trim();

  /// Pressure and temperature, interpolated between the readings around `time_s`.
  [[nodiscard]] Conditions gas_at(double time_s) const;

  struct Field {
    /// The field and the voltage.
    Conditions conditions;
    /// It changed during the interval, or at an unknown moment near it.
    bool changing = false;
    /// A reading that is still to come may show that it changed.
    bool awaited = false;
  };

  /// A field holds from its reading on. Readings that repeat a field show that it is sampled
  /// rather than reported on change, and then a change may lie anywhere between two of them.
  [[nodiscard]] Field field_over(double start_s, double end_s, double tolerance) const;

 private:
  [[nodiscard]] std::optional<double> interpolated(const std::deque<Reading>& series,
                                                   const Quantity& quantity, double time_s) const;

  double max_gap_s_;
  // Each in order of time.
  std::deque<Reading> fields_;
  std::deque<Reading> pressures_;
  std::deque<Reading> temperatures_;
};

/// A weighted mean of conditions that keeps implausible values out.
class ConditionMean {
 public:
  void add(const Conditions& conditions, double weight);

  /// A quantity is there if most of the weight had a plausible value for it.
  [[nodiscard]] Conditions mean() const;
  /// A quantity that is absent because its values were implausible, or null.
  [[nodiscard]] const Quantity* implausible() const;

 private:
  struct Sum {
    double weight = 0;
    double weighted = 0;
    double rejected = 0;
  };
  double weight_ = 0;
  std::array<Sum, quantities.size()> sums_{};
};

}  // namespace driftd
