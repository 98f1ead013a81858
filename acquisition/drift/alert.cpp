#include "acquisition/drift/alert.hpp"

#include <algorithm>
#include <array>

namespace driftd {
namespace {

struct Explanation {
  AlertKind kind;
  Severity severity;
  const char* likely_cause;
  const char* advice;
};

using enum AlertKind;
using enum Severity;

constexpr std::array<Explanation, alert_kind_names.size()> explanations{{
    {ccs_drift, critical,
     "The gas, its pressure or the field has changed in a way that the gauges do not show.",
     "Pause the queue, check the gas supply and the pressure regulator, and run the calibrant."},
    {mass_drift, warning, "The flight tube's temperature or voltage has changed.",
     "Calibrate the mass axis."},
    {signal_lost, critical, "The spray has failed, a line is blocked or the wells are empty.",
     "Pause the queue and check the source and the injector. Inject the affected wells again."},
    {calibration_changed, warning, "The instrument changed between the two calibrant runs.",
     "Run the calibrant again, and check the internal standard in the runs between the two."},
    {calibration_stale, warning, "No calibrant has been run for a long time.",
     "Run the calibrant."},
    {calibration_missing, critical, "No calibrant run fits this polarity, gas, field and sequence.",
     "Run the tune mix as a calibrant, with the same method. Earlier runs then get their CCS, and "
     "need not be repeated."},
    {calibration_poor, warning,
     "The calibrant is weak, clipped or contaminated, or its list is wrong. A trap's own "
     "calibration may be stale.",
     "Look at the calibration's residuals, and run the calibrant again."},
    {pressure_excursion, critical, "The gas supply, its regulator or a pump is failing.",
     "Check the gas supply and the pumps. Run the calibrant once the pressure is steady."},
    {temperature_excursion, warning, "The room's or the tube's temperature control has changed.",
     "Let the tube settle, and run the calibrant."},
    {field_excursion, warning, "The drift voltage was changed, or its supply is drifting.",
     "Check the method's voltages, and run the calibrant at this field."},
    {daq_silent, critical, "The acquisition program has stopped or lost its connection.",
     "Check the acquisition program. It can resume the run where it stopped."},
    {disk_low, critical, "The disk that holds the store is nearly full.",
     "Free some space, lower store.raw_budget_gb, or move old runs out with 'driftctl archive'. "
     "Frames are refused once no old ones can make room."},
    {store_damaged, critical, "The disk has changed or lost data.",
     "Run 'driftctl verify'. Then use 'driftctl rebuild', restore a backup or send the run again."},
    {gauge_fault, critical,
     "A gauge is dead, in another unit or on another clock, or the field's readback lags.",
     "Check the gauges and what the acquisition program sends. Then reprocess the flagged runs "
     "with the true conditions."},
    {queue_stopped, critical, "The queue has ended, or the injector or its software has stopped.",
     "Check the injector and the queue."},
    {run_failed, critical, "The PC is short of memory, or the run has met a fault in driftd.",
     "Its frames are kept. Free some memory or lower analysis.memory_mb, then use 'driftctl "
     "reprocess'."},
}};

}  // namespace

void explain(Alert& alert) {
  const Explanation& explanation = *std::ranges::find(explanations, alert.kind, &Explanation::kind);
  alert.severity = explanation.severity;
  if (!alert.likely_cause.empty()) return;
  alert.likely_cause = explanation.likely_cause;
  alert.advice = explanation.advice;
}

void explain_pattern(Alert& alert, DriftPattern pattern) {
  if (pattern == DriftPattern::constant_time) {
    alert.likely_cause =
        "The timing has changed: the gate, a trigger's delay or the way to the mass analyser.";
    alert.advice =
        "Pause the queue, check the method's delays and the trigger, and run the calibrant.";
  } else if (pattern == DriftPattern::some_ions) {
    alert.likely_cause =
        "The chemistry in the tube has changed, as with water or solvent in the gas.";
    alert.advice =
        "Pause the queue, and check the gas's purity, its filter and its lines for leaks. A "
        "calibration does not mend this.";
  }
}

bool taints_results(AlertKind kind) {
  // Results without a calibration have no CCS to doubt, and are sound once they get one.
  return kind != calibration_missing && kind != daq_silent && kind != disk_low &&
         kind != store_damaged && kind != gauge_fault && kind != queue_stopped &&
         kind != run_failed;
}

bool is_of_one_polarity(AlertKind kind) {
  return kind != ccs_drift && kind != pressure_excursion && kind != temperature_excursion;
}

}  // namespace driftd
