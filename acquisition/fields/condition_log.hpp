#pragma once

#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "acquisition/frame/conditions.hpp"

namespace driftd {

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
