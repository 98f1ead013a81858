#include "acquisition/pipeline/ion_table.hpp"

#include <algorithm>

#include "acquisition/association/associator.hpp"

namespace driftd {
namespace {

using Steps = std::vector<Step*>;

double level_of(const Step* step) {
  return field_level(step->conditions).value_or(0);
}

std::size_t distinct_fields(Steps steps) {
  std::ranges::sort(steps, {}, level_of);
  std::size_t count = 0;
  double last = 0;
  for (const Step* step : steps) {
    if (level_of(step) <= last * (1 + FieldTracker::same_field)) continue;
    last = level_of(step);
    ++count;
  }
  return count;
}

void list_ions(StepSeries& series, const Step& step, Results& results) {
  results.setting.conditions = step.conditions;
  const auto& ions = series.ions(step.number);
  results.rows.reserve(ions.size());
  for (const Ion& ion : ions) results.rows.push_back({.ion = ion, .step = step.number});
}

std::optional<FieldPoint> field_point(const Step& step) {
  const Conditions& at = step.conditions;
  if (!at.drift_voltage_v || !at.pressure_torr || !at.temperature_c) return std::nullopt;
  return FieldPoint{*at.drift_voltage_v, *at.pressure_torr, *at.temperature_c + zero_celsius_k};
}

/// Those that have all their conditions. The others get a note.
Steps usable_steps(const Steps& held, Results& results) {
  Steps usable;
  for (Step* step : held) {
    if (field_point(*step)) {
      usable.push_back(step);
      continue;
    }
    results.flags.set(step->note.empty() ? Flag::conditions_missing : Flag::conditions_implausible);
    if (step->note.empty()) {
      step->note = !step->conditions.pressure_torr   ? "the pressure is not known"
                   : !step->conditions.temperature_c ? "the temperature is not known"
                                                     : "the drift voltage is not known";
    }
    results.warn("a field step is left out: " + step->note);
  }
  if (usable.size() > most_fields) {
    std::ranges::stable_sort(usable, std::greater{}, &Step::frames);
    usable.resize(most_fields);
    results.warn(concat("only the ", most_fields, " longest field steps are used"));
  }
  return usable;
}

void measure_stepped(StepSeries& series, const Steps& held, const AnalysisSettings& settings,
                     Workers& workers, Results& results) {
  results.stepped = true;
  results.method = "stepped";
  const Steps usable = results.tube_length_cm ? usable_steps(held, results) : Steps{};
  if (!results.tube_length_cm || distinct_fields(usable) < 3) {
    const auto noted = std::ranges::find_if(held, [](Step* step) { return !step->note.empty(); });
    if (!results.tube_length_cm) {
      results.flags.set(Flag::conditions_missing);
      results.reason =
          "the field is stepped, but the tube length is not known; give it, as with "
          "--tube-length-cm";
    } else {
      results.reason =
          concat("a stepped-field CCS needs three fields, and ", distinct_fields(usable),
                 " can be used", noted != held.end() ? ": " + (*noted)->note : "");
    }
    list_ions(series, **std::ranges::max_element(held, {}, level_of), results);
    return;
  }
  Tube tube{*results.tube_length_cm, results.setting.gas.mass_da, 0, series.scan_period_ms()};
  std::vector<FieldStep> fields;
  for (const Step* step : usable) {
    fields.push_back(
        {step->number, field_point(*step).value_or(FieldPoint{}), series.ions(step->number)});
    tube.temperature_k += fields.back().field.temperature_k / static_cast<double>(usable.size());
    tube.pressure_torr += fields.back().field.pressure_torr / static_cast<double>(usable.size());
  }
  results.setting.conditions = (*std::ranges::max_element(usable, {}, level_of))->conditions;
  for (Track& track : follow_ions(fields, tube, settings.paths_kept, workers)) {
    results.rows.push_back({.ion = std::move(track.ion),
                            .step = fields[track.step].number,
                            .fit = std::move(track.fit)});
  }
  if (!results.rows.empty() &&
      std::ranges::none_of(results.rows, [](const Row& row) { return row.fit.has_value(); })) {
    results.warn(
        "no ion has a physical mobility across the fields; check the tube length, the drift "
        "voltages and the pressure");
  }
}

}  // namespace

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

Results blank_results(const RunInfo& info, const AnalysisSettings& settings) {
  Results results;
  results.sample = info.sample;
  results.setting = {info.instrument,
                     gas_named(info.gas.empty() ? settings.gas : info.gas),
                     info.polarity,
                     info.started_unix_s,
                     {}};
  results.tube_length_cm = info.tube_length_cm ? info.tube_length_cm : settings.tube_length_cm;
  results.wanted_model = info.calibration.model;
  if (info.gas.empty()) {
    results.warn(concat("the gas is not stated; ", results.setting.gas.name, " is assumed"));
  }
  return results;
}

void describe_reading(const FrameReading& reading, Results& results) {
  results.sequence = reading.encoding().sequence;
  results.packets = reading.packets();
  if (reading.encoding().unreadable) {
    results.flags.set(Flag::undecoded);
    results.reason = reading.encoding().remark;
  } else {
    results.warn(reading.encoding().remark);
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
  results.flags.set(Flag::conditions_missing);
  results.warn(concat("the readings are from ", decimals(span->first, 0), " to ",
                      decimals(span->second, 0), " s and the frames from ", decimals(start_s, 0),
                      " to ", decimals(end_s, 0),
                      " s, so none is used; the gauge has stopped, or is on another clock"));
}

void warn_of_silence(const ConditionLog& log, const Step& step, Results& results) {
  if (!step.conditions.pressure_torr || !log.silent_at((step.start_s + step.end_s) / 2)) return;
  results.flags.set(Flag::conditions_missing);
  results.warn(
      "the gauges were silent at its time, so readings of another time stand in; they have "
      "stopped, are very late, or are on another clock");
}

void tabulate_ions(StepSeries& series, const RunInfo& info, const AnalysisSettings& settings,
                   Workers& workers, Results& results) {
  results.steps = series.steps();
  series.describe(results);
  Steps held;
  for (Step& step : results.steps) {
    if (step.held) held.push_back(&step);
  }
  const bool stepped = distinct_fields(held) > 1;
  if (stepped && field_level(info.stated)) {
    results.warn("the stated drift voltage is not used, because the run's own field is stepped");
  }
  for (Step& step : results.steps) {
    complete_conditions(step.conditions, stepped ? Conditions{} : info.stated,
                        results.tube_length_cm);
  }
  if (held.empty()) {
    results.reason = results.frames_left_out > 0 ? "no frame is left after trimming and settling"
                                                 : "the run has no precursor frames";
  } else if (stepped) {
    measure_stepped(series, held, settings, workers, results);
  } else {
    const Step& longest = **std::ranges::max_element(held, {}, &Step::frames);
    list_ions(series, longest, results);
    results.frames_left_out += results.frames - longest.frames;
    results.frames = longest.frames;
    if (held.size() > 1 && std::ranges::count(held, 0.0, level_of) > 0) {
      results.flags.set(Flag::conditions_missing);
      results.reason =
          "arrival times jump between frames, as when the field is stepped, but the field is not "
          "recorded; choose the frames of one field with --frames";
    }
    if (!longest.note.empty()) {
      results.flags.set(Flag::conditions_implausible);
      results.warn(longest.note + ", and is not used");
    }
  }
}

}  // namespace driftd
