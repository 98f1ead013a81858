#pragma once

#include <array>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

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

/// The range of a gauge's values outside which one is an outlier. Among fewer than three, none is.
std::pair<double, double> sound_range(const Quantity& quantity, std::vector<double> values);

/// The latest readings of a run, which may arrive before or after the frames that they describe.
/// One that the readings around it contradict is passed over.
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

  /// How many outliers lie between two times.
  [[nodiscard]] std::uint32_t outliers(double start_s, double end_s) const;
  /// Whether a gauge of the gas that keeps a pace has missed many readings around this moment.
  [[nodiscard]] bool silent_at(double time_s) const;
  /// The times of the first and the last reading of the gas, if there is one.
  [[nodiscard]] std::optional<std::pair<double, double>> gas_span_s() const;

  struct Field {
    /// The field and the voltage.
    Conditions conditions;
    /// It was probably another one for over a tenth of the interval.
    bool changing = false;
    /// A reading that is still to come may show that it changed.
    bool awaited = false;
  };

  /// A field holds from its reading on. Readings that repeat a field show that it is sampled
  /// rather than reported on change, and then a change may lie anywhere between two of them.
  [[nodiscard]] Field field_over(double start_s, double end_s, double tolerance) const;

 private:
  struct Entry : Reading {
    bool outlier = false;
  };
  /// In order of time.
  using Series = std::deque<Entry>;
  static void judge_gas(Series& series, std::size_t index, const Quantity& quantity);
  static void judge_field(Series& series, std::size_t index);
  [[nodiscard]] std::optional<double> interpolated(const Series& series, const Quantity& quantity,
                                                   double time_s) const;

  double max_gap_s_;
  Series fields_;
  Series pressures_;
  Series temperatures_;
};

}  // namespace driftd
