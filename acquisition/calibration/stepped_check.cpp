#include "acquisition/calibration/stepped_check.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/association/associator.hpp"
#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/calibration/curve_fit.hpp"
#include "acquisition/calibration/effective_length.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double most_pressure_difference = 0.05;
constexpr double most_temperature_difference_c = 10;
// Without an effective length, 1% more is allowed.
constexpr double most_ccs_difference = 0.015;
constexpr double most_length_error = 0.01;
// The limit on the common residual of one field step. Real runs reach half of it.
constexpr double most_shared_residual = 0.003;
constexpr std::size_t lines_asked = 20;

std::vector<const Row*> strongest_lines(const Results& results) {
  std::vector<const Row*> rows;
  for (const Row& row : results.rows) {
    if (row.fit) rows.push_back(&row);
  }
  std::ranges::stable_sort(rows, std::greater{}, [](const Row* row) { return row->ion.snr; });
  rows.resize(std::min(rows.size(), lines_asked));
  return rows;
}

/// The ions' common residual at this step, relative to their arrival times, less what noise
/// explains. Nothing if most of their lines skip the step.
std::optional<double> shared_residual(std::vector<const Row*> lines, const Step& step,
                                      const Results& results) {
  // A line skips a field at which its ion arrives at the frame's end, or after it.
  std::erase_if(lines, [&](const Row* row) {
    const auto own = std::ranges::find(results.steps, row->step, &Step::number);
    const double t0_ms = row->fit.value_or(SteppedFit{}).t0_ms;
    const double slower = field_ratio(own->conditions, step.conditions).value_or(1);
    return results.cycle_ms > 0 &&
           t0_ms + (row->ion.arrival_ms - t0_ms) * slower + 3 * row->ion.fwhm_ms > results.cycle_ms;
  });
  if (lines.empty()) return 0;
  std::vector<double> residuals;
  std::vector<double> noises;
  for (const Row* row : lines) {
    const std::vector<FitPoint> points = row->fit.value_or(SteppedFit{}).points;
    const auto point = std::ranges::find(points, step.number, &FitPoint::step);
    if (point == points.end()) continue;
    residuals.push_back(point->residual_ms / point->arrival_ms);
    noises.push_back(row->ion.arrival_sd_ms / row->ion.arrival_ms);
  }
  if (3 * residuals.size() < 2 * lines.size()) return std::nullopt;
  const double noise = median(std::move(noises)) / std::sqrt(static_cast<double>(residuals.size()));
  const double shared = std::abs(median(std::move(residuals)));
  return shared > 3 * noise ? shared : 0;
}

/// The largest change in the gas from one step to the next, beyond their common trend, as a part of
/// an arrival time.
double gas_jump(const std::vector<const Step*>& steps) {
  const auto slowness = [](const Step* step) {
    return step->conditions.pressure_torr.value_or(1) /
           std::sqrt(step->conditions.temperature_c.value_or(0) + zero_celsius_k);
  };
  std::vector<double> changes;
  for (std::size_t i = 1; i < steps.size(); ++i)
    changes.push_back(slowness(steps[i]) / slowness(steps[i - 1]));
  const double trend = median(changes);
  double jump = 0;
  for (const double change : changes) jump = std::max(jump, std::abs(change - trend));
  return jump;
}

const Calibration* nearest_of_tube(const Setting& run, const Registry& registry) {
  const auto apart_s = [&](const Calibration& one) {
    return std::abs(one.setting.unix_s.value_or(0) - run.unix_s.value_or(0));
  };
  const Calibration* nearest = nullptr;
  for (const Calibration& one : registry.all()) {
    const Setting& own = one.setting;
    if (one.retired || one.points.empty() || !(one.drift_tube() || one.effective_length()) ||
        own.instrument != run.instrument || !own.gas.same_as(run.gas) ||
        !compatible(own.polarity, run.polarity) || !field_ratio(own.conditions, run.conditions)) {
      continue;
    }
    if (nearest == nullptr || apart_s(one) <= apart_s(*nearest)) nearest = &one;
  }
  return nearest;
}

/// A stepped calibrant run keeps its arrival times at its highest field, which are as good.
std::optional<Calibration> at_one_field(Calibration calibration) {
  if (calibration.drift_tube()) return calibration;
  std::vector<CurvePoint> points;
  for (const CalibrationPoint& point : calibration.points) {
    const Calibrant& ion = point.calibrant;
    if (!point.used || !point.arrival_ms) continue;
    points.push_back(
        {*point.arrival_ms, ion.ccs_a2 * mass_charge_factor(ion.mz, point.fitted_charge(),
                                                            calibration.setting.gas.mass_da)});
  }
  const auto curve = fit_curve(CalibrationModel::standard, 1, points);
  if (!curve) return std::nullopt;
  calibration.curve = *curve;
  calibration.options = {};
  return calibration;
}

/// The median ratio of the stepped-field CCS to the single-field CCS that the calibration gives for
/// each line's arrival time at the calibration's field.
std::optional<double> ccs_ratio(const Results& results, const Calibration& calibration) {
  Setting there = results.setting;
  there.conditions.field_v_per_cm = calibration.setting.conditions.field_v_per_cm;
  there.conditions.drift_voltage_v = calibration.setting.conditions.drift_voltage_v;
  const AppliedCalibration applied(calibration, there, CalibrationModel::automatic, 1);
  std::vector<double> ratios;
  for (const Row& row : results.rows) {
    if (!row.fit || !row.ccs.a2) continue;
    const auto step = std::ranges::find(results.steps, row.step, &Step::number);
    const auto stronger = field_ratio(step->conditions, there.conditions);
    if (!stronger) continue;
    const double t0_ms = row.fit->t0_ms;
    const Ion ion{row.ion.mz, row.ion.charge, t0_ms + (row.ion.arrival_ms - t0_ms) * *stronger};
    if (const auto ccs = applied.ccs_of(ion).a2) ratios.push_back(row.fit->unscaled_ccs_a2 / *ccs);
  }
  return ratios.empty() ? std::nullopt : std::optional(median(std::move(ratios)));
}

}  // namespace

void check_steps_agree(Results& results) {
  constexpr double least_jump = 0.003;
  const std::vector<const Row*> lines = strongest_lines(results);
  std::vector<const Step*> steps;
  for (const Step& step : results.steps) {
    if (step.held && step.note.empty()) steps.push_back(&step);
  }
  if (lines.empty() || steps.size() > most_fields) return;
  const double jump = gas_jump(steps);
  const double allowed =
      jump > least_jump ? std::min(most_shared_residual, jump / 5) : most_shared_residual;
  for (const Step* step : steps) {
    if (const auto residual = shared_residual(lines, *step, results);
        residual && *residual < allowed)
      continue;
    return results.doubt_gauges(
        Flag::conditions_implausible,
        concat("the strong ions do not lie on their lines in step ", step->number,
               "; check the field, pressure and temperature of each step"));
  }
}

void check_stepped_run(Results& results, const Registry& registry) {
  const Calibration* reference = nearest_of_tube(results.setting, registry);
  if (reference == nullptr) {
    return results.warn(
        "no calibrant run of this instrument is there to check its gauges and fields against");
  }
  const auto doubt = [&](const auto&... why) {
    results.doubt_gauges(Flag::conditions_implausible, concat(why...));
  };
  const auto now = results.setting.conditions.pressure_torr;
  const auto then = reference->setting.conditions.pressure_torr;
  if (now && then && std::abs(*now / *then - 1) > most_pressure_difference) {
    return doubt("the pressure is ", decimals(*now, 3), " Torr, and it was ", decimals(*then, 3),
                 " in '", reference->source, "'; check the gauge's unit");
  }
  const auto now_c = results.setting.conditions.temperature_c;
  const auto then_c = reference->setting.conditions.temperature_c;
  if (now_c && then_c && std::abs(*now_c - *then_c) > most_temperature_difference_c) {
    return doubt("the temperature is ", decimals(*now_c, 1), " C, and it was ",
                 decimals(*then_c, 1), " in '", reference->source, "'; check the gauge's unit");
  }
  const auto single = at_one_field(*reference);
  const auto ratio = single ? ccs_ratio(results, *single) : std::nullopt;
  const bool known =
      reference->effective_length() && reference->tube_length_cm == results.tube_length_cm;
  const double off =
      ratio.value_or(1) * (known ? length_factor(*reference, results).factor : 1) - 1;
  if (!ratio || std::abs(off) < most_ccs_difference + (known ? 0 : most_length_error)) return;
  doubt("its slopes and t0 give CCS ", decimals(100 * off, 1), "% from those of '",
        reference->source, "' for the same arrival times; check the field's readback and the tube ",
        "length");
}

}  // namespace driftd
