#include "acquisition/fields/step_conditions.hpp"

namespace driftd {

void complete_conditions(Conditions& conditions, const Conditions& stated,
                         std::optional<double> tube_length_cm) {
  if (field_level(stated)) {
    conditions.field_v_per_cm = stated.field_v_per_cm;
    conditions.drift_voltage_v = stated.drift_voltage_v;
  }
  if (stated.pressure_torr) conditions.pressure_torr = stated.pressure_torr;
  if (stated.temperature_c) conditions.temperature_c = stated.temperature_c;
  if (!tube_length_cm) return;
  if (conditions.field_v_per_cm && !conditions.drift_voltage_v) {
    conditions.drift_voltage_v = *conditions.field_v_per_cm * *tube_length_cm;
  } else if (conditions.drift_voltage_v && !conditions.field_v_per_cm) {
    conditions.field_v_per_cm = *conditions.drift_voltage_v / *tube_length_cm;
  }
}

void warn_of_readings(const ConditionLog& log, bool unread, double start_s, double end_s,
                      Results& results) {
  if (const auto count = results.readings_rejected; count > 0) {
    results.warn(concat(count, count == 1 ? " reading" : " readings",
                        " of pressure, temperature or field ", count == 1 ? "is" : "are",
                        " left out as outlying"));
  }
  const auto span = log.gas_span_s();
  if (!unread || !span || (span->first <= end_s && span->second >= start_s)) return;
  results.doubt_gauges(
      Flag::conditions_missing,
      concat("the readings are from ", decimals(span->first, 0), " to ", decimals(span->second, 0),
             " s and the frames from ", decimals(start_s, 0), " to ", decimals(end_s, 0),
             " s, so none is used; the gauge has stopped, or is on another clock"));
}

void warn_of_silence(const ConditionLog& log, const Step& step, Results& results) {
  if (!step.conditions.pressure_torr || !log.silent_at((step.start_s + step.end_s) / 2)) return;
  results.doubt_gauges(
      Flag::conditions_missing,
      "the gauges were silent at its time, so readings of another time stand in; they have "
      "stopped, are very late, or are on another clock");
}

}  // namespace driftd
