#include "acquisition/association/ion_table.hpp"

#include <algorithm>

#include "acquisition/association/associator.hpp"
#include "acquisition/fields/step_conditions.hpp"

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

void list_ions(StepIons& found, const Step& step, Results& results) {
  results.setting.conditions = step.conditions;
  const auto& ions = found.ions(step.number);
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

void measure_stepped(const StepSeries& series, StepIons& found, LatestTracks& latest,
                     const Steps& held, Results& results) {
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
    list_ions(found, **std::ranges::max_element(held, {}, level_of), results);
    return;
  }
  Tube tube{*results.tube_length_cm, results.setting.gas.mass_da, 0, series.scan_period_ms()};
  std::vector<FieldStep> fields;
  for (const Step* step : usable) {
    fields.push_back(
        {step->number, field_point(*step).value_or(FieldPoint{}), &found.signal(step->number)});
    tube.temperature_k += fields.back().field.temperature_k / static_cast<double>(usable.size());
    tube.pressure_torr += fields.back().field.pressure_torr / static_cast<double>(usable.size());
  }
  results.setting.conditions = (*std::ranges::max_element(usable, {}, level_of))->conditions;
  if (fields != latest.fields || tube != latest.tube || found.changes() != latest.changes)
    latest = {fields, tube, found.changes(), follow_ions(fields, tube, found.search())};
  results.rows.reserve(latest.tracks.size());
  for (const Track& track : latest.tracks)
    results.rows.push_back({.ion = track.ion, .step = track.step, .fit = track.fit});
  if (!results.rows.empty() &&
      std::ranges::none_of(results.rows, [](const Row& row) { return row.fit.has_value(); })) {
    results.warn(
        "no ion has a physical mobility across the fields; check the tube length, the drift "
        "voltages and the pressure");
  }
}

}  // namespace

void tabulate_ions(const StepSeries& series, StepIons& found, LatestTracks& latest,
                   const RunInfo& info, Results& results) {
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
    measure_stepped(series, found, latest, held, results);
  } else {
    const Step& longest = **std::ranges::max_element(held, {}, &Step::frames);
    list_ions(found, longest, results);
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
