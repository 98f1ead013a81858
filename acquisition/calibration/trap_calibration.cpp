#include "acquisition/calibration/trap_calibration.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Of a calibration that nothing checks. The vendor's two lists of reference values differ by 0.8%,
// and a day's change in pressure moves 1/K0 by more.
constexpr double unchecked_trap_sd = 0.01;
// What is left of that when tune ions agree with their reference values.
constexpr double checked_trap_sd = 0.003;
constexpr double most_tune_error = 0.01;
constexpr const char* by_own_calibration = "by the instrument's own calibration, its ";

/// The relative CCS error of the strongest row of each tune ion that the run has.
std::vector<double> tune_errors(const Results& results, const Calibration& calibration) {
  constexpr double reach_ppm = 20;
  constexpr double furthest = 0.06;
  constexpr double least_snr = 3;
  const AppliedCalibration applied(calibration, results.setting, CalibrationModel::automatic, 1);
  std::vector<double> errors;
  for (const Calibrant& tune : tune_mix()) {
    std::pair<double, double> strongest{0, 0};
    for (const Row& row : results.rows) {
      const Ion& ion = row.ion;
      if (std::abs(ion.mz / tune.mz - 1) > reach_ppm / 1e6 || ion.charge != 1 ||
          ion.snr < least_snr)
        continue;
      const double error = applied.ccs_of(ion).a2.value_or(0) / tune.ccs_a2 - 1;
      if (std::abs(error) < furthest) strongest = std::max(strongest, {ion.intensity, error});
    }
    if (strongest.first > 0) errors.push_back(strongest.second);
  }
  return errors;
}

}  // namespace

void note_ramp(Results& results) {
  const std::optional<Ramp>& ramp = results.setting.ramp;
  if (!ramp) return;
  for (Row& row : results.rows) row.ion.inverse_k0 = ramp->inverse_k0_at(row.ion.arrival_ms);
  results.setting.conditions.temperature_c = trap_temperature_c;
  for (Step& step : results.steps) step.conditions.temperature_c = trap_temperature_c;
}

Calibration instrument_calibration(Results& results) {
  const Setting& run = results.setting;
  // CCS times the mass and charge factor is the same for every ion of one mobility.
  constexpr double any_mz = 500;
  const double per_inverse_k0 =
      ccs_a2_from_k0(1, any_mz, 1, run.gas.mass_da, trap_temperature_c + zero_celsius_k) *
      mass_charge_factor(any_mz, 1, run.gas.mass_da);
  Calibration calibration{
      .source = "the instrument's own",
      .setting = run,
      .curve = {CalibrationModel::linear, {0, per_inverse_k0}, {}, unchecked_trap_sd}};
  const std::vector<double> errors = tune_errors(results, calibration);
  // One may be another compound.
  if (errors.size() < 2) return calibration;
  double squares = 0;
  for (const double error : errors) squares += square(error) / static_cast<double>(errors.size());
  calibration.curve.relative_sd = std::sqrt(square(checked_trap_sd) + squares);
  calibration.poor = std::abs(median(errors)) > most_tune_error;
  if (calibration.poor) {
    results.warn(concat(by_own_calibration, errors.size(), " tune mix ions are ",
                        decimals(100 * median(errors), 1),
                        "% off their reference CCS; give --calibrants tunemix"));
  }
  return calibration;
}

void forget_instrument_calibration(Results& results) {
  std::erase_if(results.warnings,
                [](const std::string& one) { return one.starts_with(by_own_calibration); });
}

}  // namespace driftd
