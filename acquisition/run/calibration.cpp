#include "acquisition/run/calibration.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/frame/conditions.hpp"

namespace driftd {
namespace {

void check_curve(const Curve& curve) {
  const std::size_t count = curve.coefficients.size();
  const auto finite = [](double value) { return std::isfinite(value); };
  const bool fitted_model =
      curve.model != CalibrationModel::automatic && curve.model != CalibrationModel::enhanced;
  if (!fitted_model || count == 0 || count > 6 ||
      count != coefficient_count(curve.model, static_cast<int>(count) - 1) ||
      !(curve.covariance.empty() || curve.covariance.size() == count * count) ||
      !std::ranges::all_of(curve.coefficients, finite) ||
      !std::ranges::all_of(curve.covariance, finite) ||
      !(curve.relative_sd > 0 && curve.relative_sd < 1)) {
    fail(Fault::bad_setting,
         "the calibration's curve needs a model other than automatic or enhanced, "
         "that model's finite coefficients, and a relative_sd between 0 and 1");
  }
}

/// Ions take from a tenth of a millisecond in a short tube to some seconds in a long path.
void check_physical(const Calibration& calibration) {
  constexpr double usual_ccs_a2 = 200;
  const Curve& curve = calibration.curve;
  if (calibration.effective_length()) {
    if (curve.at(1) > 0.5 && curve.at(1) < 2) return;
    fail(Fault::bad_setting, "the calibration is unphysical: it scales CCS by ", curve.at(1));
  }
  if (calibration.drift_tube()) {
    const double beta = 1 / curve.coefficients.back();
    const double t_fix_ms = -curve.coefficients.front() * beta;
    const double drift_ms = beta * usual_ccs_a2;
    if (drift_ms > 0.1 && drift_ms < 1000 && std::abs(t_fix_ms) < drift_ms) return;
    fail(Fault::bad_setting, "the calibration is unphysical: with a beta of ", beta,
         " and a t_fix of ", t_fix_ms, " ms, an ion of ", usual_ccs_a2, " Å² would arrive after ",
         decimals(drift_ms + t_fix_ms, 3), " ms. A usual beta is near 0.14; check the units");
  }
  for (int step = 0; step < 120; ++step) {
    const double y = curve.at(0.1 * std::pow(1.1, step));
    if (y > usual_ccs_a2 / 3 && y < 3 * usual_ccs_a2) return;
  }
  fail(Fault::bad_setting, "the calibration is unphysical: no arrival time gives a usual CCS");
}

}  // namespace

double CalibrationOptions::corrected_ms(double arrival_ms, double mz) const {
  return arrival_ms - accumulation_ms - transfer_delay * std::sqrt(mz) / 1000;
}

bool Calibration::drift_tube() const {
  return curve.model == CalibrationModel::standard;
}

double Calibration::percent_per_ms(double arrival_ms, double mz,
                                   const std::optional<Ramp>& ramp) const {
  const double x = options.x_of(arrival_ms, mz, ramp);
  const double x_per_ms =
      ramp ? ramp->inverse_k0_at(arrival_ms + 0.5) - ramp->inverse_k0_at(arrival_ms - 0.5) : 1;
  return 100 * x_per_ms * curve.slope_at(x) / curve.at(x);
}

std::string Calibration::method() const {
  if (of_instrument()) return "mason-schamp";
  if (effective_length()) return "effective-length";
  const bool enhanced = drift_tube() && options.model != CalibrationModel::standard &&
                        density_term(setting.conditions);
  return name_of(calibration_model_names, enhanced ? CalibrationModel::enhanced : curve.model);
}

Calibration calibration_from(double beta, double t_fix_ms, const Setting& setting) {
  // The constants come without residuals, so the CCS get the spread between laboratories.
  constexpr double unknown_sd = 0.003;
  if (!(beta > 0)) fail(Fault::bad_setting, "beta is ", beta, "; it must be positive");
  Calibration calibration;
  calibration.setting = setting;
  calibration.curve = {CalibrationModel::standard, {-t_fix_ms / beta, 1 / beta}, {}, unknown_sd, 0};
  return calibration;
}

void check_imported(const Calibration& calibration) {
  if (calibration.setting.ramp)
    fail(Fault::bad_setting, "a calibration of trapped ion mobility cannot be imported");
  check_curve(calibration.curve);
  for (const ChargeCurve& one : calibration.charge_curves) check_curve(one.curve);
  if (!(calibration.setting.gas.mass_da >= 1 && calibration.setting.gas.mass_da <= 1000)) {
    fail(Fault::bad_setting, "the calibration needs the mass of its gas");
  }
  for (const double value :
       {calibration.setting.unix_s.value_or(0), calibration.lowest_x, calibration.highest_x,
        calibration.options.accumulation_ms, calibration.options.transfer_delay}) {
    check_finite(value, "a value of the calibration");
  }
  for (const Quantity& quantity : quantities) {
    const auto value = calibration.setting.conditions.*quantity.value;
    if (value && !quantity.plausible(*value)) {
      fail(Fault::bad_setting, "the calibration's ", quantity.name, " of ", *value,
           " is implausible; it must be from ", quantity.lowest, " to ", quantity.highest);
    }
  }
  FieldArrival lower{0, INFINITY};
  for (const FieldArrival& one : calibration.field_arrivals) {
    if (!(one.field_v_per_cm > lower.field_v_per_cm && one.field_v_per_cm < 1e6 &&
          one.relative_arrival > 0 && one.relative_arrival < lower.relative_arrival))
      fail(Fault::bad_setting, "the calibration's fields must rise, and their arrival times fall");
    lower = one;
  }
  check_physical(calibration);
}

}  // namespace driftd
