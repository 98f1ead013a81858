#pragma once

#include <cstddef>
#include <optional>

#include "acquisition/run/ion.hpp"

// How much likelier a set of peaks, one from each of several fields, is as one ion than as clutter.
namespace driftd {

/// One field step of a drift tube.
struct FieldPoint {
  double drift_voltage_v = 0;
  double pressure_torr = 0;
  double temperature_k = 0;

  bool operator==(const FieldPoint&) const = default;
};

struct Tube {
  double length_cm = 0;
  double gas_da = 0;
  /// The temperature at which K0 is stated.
  double temperature_k = 0;
  double scan_period_ms = 0;
  /// The run's mean, or 0 to take arrival times as they are.
  double pressure_torr = 0;

  /// How much slower ions are in this step's gas than at the mean pressure and temperature. Most of
  /// the time outside the tube is spent in the same gas, so a line is fitted to x and arrival time
  /// divided by this, and a drifting pressure does not tilt it.
  [[nodiscard]] double slowness(const FieldPoint& field) const;

  /// The x of arrival_ms = 1000 length^2 x / K0 + t0. K0 goes as 1 / sqrt(T) for a given CCS, which
  /// x absorbs, so that a temperature that drifts between steps does not bend the line.
  [[nodiscard]] double x_of(const FieldPoint& field) const;
  [[nodiscard]] double k0_of(double slope) const { return 1000 * length_cm * length_cm / slope; }

  bool operator==(const Tube&) const = default;
};

/// A peak, reduced to what scoring needs.
struct Sighting {
  Sighting(const Ion& ion, const FieldPoint& field, const Tube& tube, std::size_t peaks_in_field);

  struct Trait {
    double value = 0;
    double weight = 0;
  };
  double x;
  Trait arrival;
  Trait log_intensity;
  /// Against the width that diffusion and the gate would give.
  Trait log_width;
  Trait mz_ppm;
  /// The part of the score that does not depend on the other peaks.
  double own_score;
  double mz;
  /// 0 if it was assumed.
  int charge;
  /// Another program stated it. A charge that was weighed here can be outvoted by other fields.
  bool charge_is_given;
};

/// Running sums over a path's peaks. The score does not depend on their order.
class PathScore {
 public:
  void add(const Sighting& sighting);

  [[nodiscard]] int peaks() const { return peaks_; }
  /// 0 if no peak's charge was measured.
  [[nodiscard]] int charge() const { return charge_; }

  /// The log of the likelihood ratio, for a path that had `fields` fields to appear in.
  [[nodiscard]] double score(std::size_t fields) const;

  /// Whether the line has a mobility and a time outside the tube that a real ion could have.
  [[nodiscard]] bool physical(const Tube& tube) const;

  /// Where a peak at `x` must arrive to have any chance of belonging.
  struct Gate {
    double centre;
    double variance;
  };
  [[nodiscard]] Gate gate(double x) const;
  [[nodiscard]] bool admits(const Sighting& sighting, const Gate& gate) const;

 private:
  /// A weighted mean and the scatter about it, by West's update.
  struct Spread {
    double weight = 0;
    double mean = 0;
    double squares = 0;
    void add(double value, double value_weight);
    [[nodiscard]] double surprise(const Sighting::Trait& trait) const;
  };
  /// The slope and its weight, with the prior on t0 that makes a line of a single peak.
  [[nodiscard]] std::pair<double, double> slope_with_prior() const;

  int peaks_ = 0;
  int charge_ = 0;
  double mz_ = 0;
  double own_score_ = 0;
  double lowest_x_ = 0;
  double highest_x_ = 0;
  double xy_ = 0;
  Spread x_;
  Spread arrival_;
  Spread log_intensity_;
  Spread log_width_;
  Spread mz_ppm_;
};

}  // namespace driftd
