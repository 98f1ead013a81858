#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "acquisition/chemistry/calibrants.hpp"
#include "acquisition/frame/frame.hpp"
#include "acquisition/run/curve.hpp"
#include "acquisition/support/flags.hpp"

namespace driftd {

/// What a user chooses about a calibration.
struct CalibrationOptions {
  CalibrationModel model = CalibrationModel::automatic;
  /// Of a polynomial.
  int degree = 2;
  /// Time in a trap, which is taken off every arrival time.
  double accumulation_ms = 0;
  /// Takes a further transfer_delay * sqrt(m/z) / 1000 ms off.
  double transfer_delay = 0;

  [[nodiscard]] double corrected_ms(double arrival_ms, double mz) const;
  /// The x of a curve for an ion of a run with this ramp: its 1/K0, or without a ramp, the above.
  [[nodiscard]] double x_of(double arrival_ms, double mz, const std::optional<Ramp>& ramp) const {
    return ramp ? ramp->inverse_k0_at(arrival_ms) : corrected_ms(arrival_ms, mz);
  }
  bool operator==(const CalibrationOptions&) const = default;
};

/// Where, when and under what conditions something was measured.
struct Setting {
  std::string instrument;
  Gas gas;
  Polarity polarity = Polarity::unknown;
  std::optional<double> unix_s;
  Conditions conditions;
  /// The time comes from a date without a zone, which was taken as UTC.
  bool zone_unknown = false;
  /// Only of trapped ion mobility: what the arrival times mean.
  std::optional<Ramp> ramp;

  bool operator==(const Setting&) const = default;
};

/// One calibrant, and what became of it.
struct CalibrationPoint {
  Calibrant calibrant;
  bool used = false;
  /// Why it was left out.
  std::string note;
  /// The rest is set if an ion was found for it.
  std::optional<double> arrival_ms;
  double mass_error_ppm = 0;
  /// Fitted CCS against the reference.
  double residual_percent = 0;
  /// The same from a fit without this point.
  double left_out_percent = 0;
  /// That it was fitted with. 0 as releases before 0.3.0 stored it.
  int charge = 0;
  /// Neither the list nor the ion told the charge.
  bool charge_assumed = false;

  [[nodiscard]] int fitted_charge() const { return std::max({1, charge, calibrant.charge}); }

  bool operator==(const CalibrationPoint&) const = default;
};

/// The curve of the calibrants of one charge, and the x over which they lie.
struct ChargeCurve {
  int charge = 0;
  Curve curve;
  double lowest_x = 0;
  double highest_x = 0;

  bool operator==(const ChargeCurve&) const = default;
};

/// When a typical calibrant arrived at one field of a stepped run.
struct FieldArrival {
  double field_v_per_cm = 0;
  /// Over its time at the highest field, in the run's mean gas.
  double relative_arrival = 0;

  bool operator==(const FieldArrival&) const = default;
};

struct Calibration {
  /// Its number in the registry, or 0.
  std::uint64_t id = 0;
  /// The run that it came from, or 0 and the name of a file.
  std::uint64_t run_id = 0;
  std::string source;
  Setting setting;
  CalibrationOptions options;
  Curve curve;
  std::vector<CalibrationPoint> points;
  /// The curve's x over which the used calibrants lie. Both are 0 if unknown.
  double lowest_x = 0;
  double highest_x = 0;
  /// Leave-one-out errors of the used calibrants.
  double mean_error_percent = 0;
  double worst_error_percent = 0;
  /// Whether it fits worse than a healthy instrument of its kind would.
  bool poor = false;
  bool pinned = false;
  bool retired = false;
  /// The stated length that an effective length corrects.
  std::optional<double> tube_length_cm;
  /// What its frames were decoded with. A rotation of it shifts every arrival time.
  std::string sequence;
  /// Of the pinned ones that fit a run, the highest serves.
  std::uint64_t pin_order = 0;
  /// If it disagrees with the one before: the latest run whose internal standard still looked as
  /// usual, and the first from which it no longer did.
  std::optional<double> unchanged_until_unix_s;
  std::optional<double> changed_from_unix_s;
  /// Empty unless several charges have a curve each. They rise, and the first is `curve` again.
  std::vector<ChargeCurve> charge_curves;
  /// Of an effective length, by rising field. Empty as releases before 0.3.0 stored it.
  std::vector<FieldArrival> field_arrivals;
  /// `sequence` may be a rotation of the true one, so it holds only for runs that share that.
  bool phase_assumed = false;
  /// The injection or polarity of its run that it came from, or 0.
  std::uint32_t part = 0;

  /// As the rows that it gives a CCS name it, if they have their own conditions.
  [[nodiscard]] std::string method() const;
  /// Whether arrival time is taken to be proportional to pressure and inverse to the field.
  [[nodiscard]] bool drift_tube() const;
  /// Whether it only passes on the 1/K0 of a trap's own calibration.
  [[nodiscard]] bool of_instrument() const { return setting.ramp && points.empty(); }
  /// How a CCS changes with the arrival time, in a run with this ramp.
  [[nodiscard]] double percent_per_ms(double arrival_ms, double mz,
                                      const std::optional<Ramp>& ramp) const;
  [[nodiscard]] bool effective_length() const {
    return curve.model == CalibrationModel::effective_length;
  }
  bool operator==(const Calibration&) const = default;
};

/// A CCS, or the reason that there is none.
struct Ccs {
  std::optional<double> a2;
  double sd_a2 = 0;
  Flags flags;
  std::string reason;

  bool operator==(const Ccs&) const = default;
};

/// A drift tube's calibration from Agilent's constants: arrival_ms = beta * gamma * CCS + t_fix.
Calibration calibration_from(double beta, double t_fix_ms, const Setting& setting);

/// Throws a bad_setting Error unless a calibration that was made elsewhere can be applied.
void check_imported(const Calibration& calibration);

struct WeightedCalibration {
  Calibration calibration;
  double weight = 1;

  bool operator==(const WeightedCalibration&) const = default;
};

/// The one that counts most. There must be one.
inline const Calibration& heaviest(const std::vector<WeightedCalibration>& calibrations) {
  return std::ranges::max_element(calibrations, {}, &WeightedCalibration::weight)->calibration;
}

}  // namespace driftd
