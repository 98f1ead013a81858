#include "acquisition/calibration/applied_calibration.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/likeness.hpp"
#include "acquisition/frame/conditions.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The share of an arrival time that is spent in the tube, and its standard deviation. Only this
// share scales with the field.
constexpr double drift_share = 0.77;
constexpr double drift_share_sd = 0.12;
// An ion this little beyond the outermost calibrant is not worth a flag.
constexpr double range_allowance = 0.01;
// Limits on the log of the run's P / sqrt(T) over the calibration's. Beyond the first, the CCS is
// flagged: a regulated tube varies less. Beyond the second, it is refused: a gauge may be in mbar.
constexpr double doubtful_density = 0.1;
constexpr double impossible_density = 0.2;

/// The curve that serves one charge, and the x over which its calibrants lie.
struct ServingCurve {
  const Curve& curve;
  double lowest_x;
  double highest_x;
};

ServingCurve serving_curve(const Calibration& calibration, int charge) {
  if (calibration.charge_curves.empty())
    return {calibration.curve, calibration.lowest_x, calibration.highest_x};
  const ChargeCurve& own = *std::ranges::min_element(
      calibration.charge_curves, {},
      [&](const ChargeCurve& one) { return std::abs(1.0 * one.charge - charge); });
  return {own.curve, own.lowest_x, own.highest_x};
}

bool recalibrated(const Ramp& a, const Ramp& b) {
  return !a.calibration.empty() && !b.calibration.empty() && a.calibration != b.calibration;
}

}  // namespace

std::string compare_gauges(const Conditions& run, const Conditions& calibration) {
  return concat("the run's gauges show ", decimals(run.pressure_torr.value_or(0), 3), " Torr and ",
                decimals(run.temperature_c.value_or(0), 1), " C, against the calibration's ",
                decimals(calibration.pressure_torr.value_or(0), 3), " and ",
                decimals(calibration.temperature_c.value_or(0), 1));
}

double change_percent(const Calibration& fresh, const Calibration& previous) {
  const AppliedCalibration before(previous, fresh.setting, CalibrationModel::automatic, 1);
  const AppliedCalibration after(fresh, fresh.setting, CalibrationModel::automatic, 1);
  double sum = 0;
  int count = 0;
  for (const CalibrationPoint& point : fresh.points) {
    const Ion ion{point.calibrant.mz, point.fitted_charge(), point.arrival_ms.value_or(0)};
    const auto old_ccs = before.ccs_of(ion).a2;
    const auto new_ccs = after.ccs_of(ion).a2;
    if (!point.used || !old_ccs || !new_ccs) continue;
    sum += 100 * (*new_ccs / *old_ccs - 1);
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

AppliedCalibration::AppliedCalibration(const Calibration& calibration, const Setting& run,
                                       CalibrationModel wanted, double max_field_difference)
    : calibration_(calibration), ramp_(run.ramp), model_(calibration.curve.model) {
  const Setting& own = calibration.setting;
  flags_.set(Flag::poor_calibration, calibration.poor);
  flags_.set(Flag::calibrant_charge_assumed, rests_on_assumed_charge(calibration));
  const bool wants_tube =
      wanted == CalibrationModel::enhanced || wanted == CalibrationModel::standard;
  const CalibrationModel tube_model =
      run.ramp ? CalibrationModel::linear : CalibrationModel::standard;
  if (calibration.effective_length()) {
    refusal_ = "it is the effective length of a stepped-field run";
  } else if (own.ramp.has_value() != run.ramp.has_value()) {
    refusal_ = own.ramp ? "it is for trapped ion mobility" : "it is not for trapped ion mobility";
  } else if (own.ramp && run.ramp && recalibrated(*own.ramp, *run.ramp)) {
    refusal_ = "the instrument's own mobility calibration has changed between the two runs";
  } else if (!own.gas.same_as(run.gas)) {
    refusal_ = concat("it is for ", own.gas.name, " and the run is in ", run.gas.name);
  } else if (!compatible(own.polarity, run.polarity)) {
    refusal_ = concat("it is for ", name_of(polarity_names, own.polarity), " ions");
  } else if (wanted != CalibrationModel::automatic &&
             model_ != (wants_tube ? tube_model : wanted)) {
    refusal_ = concat("its model is ", name_of(calibration_model_names, model_));
  } else {
    correct_field(run.conditions, max_field_difference);
    if (calibration.drift_tube()) correct_density(run.conditions, wanted);
  }
}

void AppliedCalibration::correct_field(const Conditions& run, double max_difference) {
  const Conditions& own = calibration_.setting.conditions;
  const auto ratio = field_ratio(run, own);
  if (!ratio) return;
  const double difference = std::abs(*ratio - 1);
  if (difference > max_difference) {
    refusal_ = concat("the run's field differs from its field by ", decimals(100 * difference, 2),
                      "%, and at most ", 100 * max_difference, "% is corrected");
  } else if (calibration_.drift_tube()) {
    factor_ *= 1 / (drift_share / *ratio + 1 - drift_share);
    added_relative_sd_ = drift_share_sd * difference;
    flags_.set(Flag::field_corrected, difference > 5e-4);
  }
}

void AppliedCalibration::correct_density(const Conditions& run, CalibrationModel wanted) {
  if (wanted == CalibrationModel::standard) return;
  const auto theirs = density_term(run);
  const auto own = density_term(calibration_.setting.conditions);
  if (theirs && own) {
    model_ = CalibrationModel::enhanced;
    factor_ *= *own / *theirs;
    const double difference = std::abs(std::log(*own / *theirs));
    flags_.set(Flag::conditions_implausible, difference > doubtful_density);
    if (difference > impossible_density && refusal_.empty())
      refusal_ = compare_gauges(run, calibration_.setting.conditions) + "; check their units";
  } else if (wanted == CalibrationModel::enhanced) {
    flags_.set(Flag::conditions_missing);
    refusal_ = concat("the enhanced method needs pressure and temperature, which ",
                      theirs ? "the calibrant run" : "the run", " lacks");
  } else if (theirs || own) {
    flags_.set(Flag::conditions_missing);
  }
}

std::string AppliedCalibration::method() const {
  return ramp_ ? calibration_.method() : name_of(calibration_model_names, model_);
}

std::optional<double> AppliedCalibration::arrival_of(double mz, int charge, double ccs_a2) const {
  if (!refusal_.empty()) return std::nullopt;
  const auto [curve, lowest_x, highest_x] = serving_curve(calibration_, charge);
  const double y =
      ccs_a2 * mass_charge_factor(mz, charge, calibration_.setting.gas.mass_da) / factor_;
  // Newton's method, on a curve that is nearly straight.
  double x = std::max(1.0, (lowest_x + highest_x) / 2);
  for (int step = 0; step < 8; ++step) x += (y - curve.at(x)) / curve.slope_at(x);
  if (!(std::abs(curve.at(x) / y - 1) < 1e-6)) return std::nullopt;
  return ramp_ ? ramp_->ms_at(x) : x - calibration_.options.corrected_ms(0, mz);
}

Ccs AppliedCalibration::ccs_of(const Ion& ion) const {
  if (ion.charge_unknown()) return {.reason = unknown_charge_reason};
  Ccs ccs{std::nullopt, 0, flags_, refusal_};
  if (!refusal_.empty()) return ccs;
  const auto [curve, lowest_x, highest_x] = serving_curve(calibration_, ion.charge);
  const auto x_at = [&](double ms) { return calibration_.options.x_of(ms, ion.mz, ramp_); };
  const double x = x_at(ion.arrival_ms);
  const double x_sd =
      ramp_ ? std::abs(x_at(ion.arrival_ms + ion.arrival_sd_ms) - x) : ion.arrival_sd_ms;
  const double y = curve.at(x);
  // Beyond its turning point a polynomial would give a larger ion a smaller CCS.
  const double middle = (lowest_x + highest_x) / 2;
  if (!(y > 0) || !(curve.slope_at(x) * curve.slope_at(middle) > 0)) {
    ccs.reason = "its arrival time is outside what the calibration can describe";
    return ccs;
  }
  const double scale =
      factor_ / mass_charge_factor(ion.mz, ion.charge, calibration_.setting.gas.mass_da);
  // Constants from elsewhere come without a range. From dense salt clusters to unfolded chains, a
  // CCS stays within these multiples of mass^(2/3).
  if (const double area = std::pow(ion.mz * ion.charge, 2.0 / 3);
      calibration_.points.empty() && (y * scale < 0.6 * area || y * scale > 12 * area + 200)) {
    ccs.reason = concat("the calibration would give ", decimals(y * scale, 1),
                        " Å², which no ion of its mass has");
    return ccs;
  }
  ccs.a2 = y * scale;
  const Likeness likeness = likeness_to_calibrants(ion, y * scale, calibration_);
  ccs.flags.set(Flag::unlike_calibrants, likeness.unlike);
  ccs.sd_a2 = scale * in_quadrature(curve.prediction_sd(x, x_sd), added_relative_sd_ * y,
                                    likeness.relative_sd * y);
  const double at_calibration = x * factor_;
  ccs.flags.set(Flag::extrapolated,
                highest_x != 0 && (at_calibration < lowest_x * (1 - range_allowance) ||
                                   at_calibration > highest_x * (1 + range_allowance)));
  return ccs;
}

}  // namespace driftd
