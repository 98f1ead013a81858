#include "acquisition/live/readiness.hpp"

#include "acquisition/calibration/ccs_assignment.hpp"
#include "acquisition/fields/field_tracker.hpp"
#include "acquisition/fields/step_conditions.hpp"
#include "acquisition/pipeline/run_context.hpp"

namespace driftd {
namespace {

/// The results of such a run before it has any ion.
Results expected_results(const RunInfo& info, const Outlook& outlook) {
  Results results = results_before_frames(info, outlook.settings);
  results.sequence = info.sequence;
  // The next field is the controller's choice, but the gas stays as it was.
  if (outlook.latest != nullptr) {
    results.setting.conditions.pressure_torr = outlook.latest->setting.conditions.pressure_torr;
    results.setting.conditions.temperature_c = outlook.latest->setting.conditions.temperature_c;
  }
  complete_conditions(results.setting.conditions, info.stated, results.tube_length_cm);
  return results;
}

std::string why_uncalibrated(Results results, double later_s, const RunInfo& info,
                             const Outlook& outlook) {
  results.setting.unix_s = results.setting.unix_s.value_or(0) + later_s;
  assign_ccs(results, info, outlook.registry, outlook.settings.registry);
  // Calibrants in the run itself cannot be judged before it.
  return results.source == CalibrationSource::own_calibrants ? "" : results.reason;
}

}  // namespace

std::vector<std::string> obstacles_to_ccs(const RunInfo& info, double within_s,
                                          const Outlook& outlook) {
  std::vector<std::string> obstacles;
  const Results expected = expected_results(info, outlook);
  const std::size_t fields = distinct_levels(info.planned_fields).size();
  const bool stepped = fields > 1;
  if (stepped) {
    if (fields < 3) obstacles.emplace_back("a stepped-field CCS needs three fields");
    if (!expected.tube_length_cm)
      obstacles.emplace_back("the field is to be stepped, but the tube length is not known");
  } else if (const std::string now = why_uncalibrated(expected, 0, info, outlook); !now.empty()) {
    obstacles.push_back("no calibration fits: " + now);
  } else if (const std::string later = why_uncalibrated(expected, within_s, info, outlook);
             !later.empty()) {
    obstacles.push_back(concat("the calibration expires within ", decimals(within_s / 3600, 1),
                               " h: then ", later));
  }
  const bool stated = info.stated.pressure_torr && info.stated.temperature_c;
  if (const Results* latest = outlook.latest; latest != nullptr && !stated) {
    const bool unread = !density_term(expected.setting.conditions);
    const bool missed =
        std::ranges::any_of(latest->calibrations, [](const WeightedCalibration& one) {
          return one.calibration.drift_tube() && density_term(one.calibration.setting.conditions);
        });
    if (latest->flags.has(Flag::conditions_missing) || (unread && (stepped || missed))) {
      obstacles.push_back(
          concat("a gauge is silent: the latest run, '", latest->sample.name,
                 "', lacked readings of the pressure, the temperature or the field"));
    }
  }
  for (const Alert& alert : outlook.alerts) {
    if (alert.severity == Severity::critical && alert.kind != AlertKind::run_failed &&
        (alert.instrument.empty() || alert.instrument == info.instrument))
      obstacles.push_back(concat("alert ", alert.id, " is critical: ", alert.evidence));
  }
  return obstacles;
}

}  // namespace driftd
