#include "acquisition/association/ion_table.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/association/associator.hpp"
#include "acquisition/fields/gas_temperature.hpp"
#include "acquisition/fields/step_conditions.hpp"

namespace driftd {
namespace {

using Steps = std::vector<Step*>;

double level_of(const Step* step) {
  return field_level(step->conditions).value_or(0);
}

std::size_t distinct_fields(const Steps& steps) {
  std::vector<double> levels(steps.size());
  std::ranges::transform(steps, levels.begin(), level_of);
  return distinct_levels(std::move(levels)).size();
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
    const Flag flag = step->note.empty() ? Flag::conditions_missing : Flag::conditions_implausible;
    if (step->note.empty()) {
      step->note = !step->conditions.pressure_torr   ? "the pressure is not known"
                   : !step->conditions.temperature_c ? "the temperature is not known"
                                                     : "the drift voltage is not known";
    }
    results.doubt_gauges(flag, "a field step is left out: " + step->note);
  }
  if (usable.size() > most_fields) {
    std::ranges::stable_sort(usable, std::greater{}, &Step::frames);
    usable.resize(most_fields);
    results.warn(concat("only the ", most_fields, " longest field steps are used"));
  }
  return usable;
}

/// Where the ions of one sample come from.
struct IonSource {
  const StepSeries& series;
  StepIons& found;
  LiveCatalogue& catalogue;
  const Background& background;

  [[nodiscard]] bool live(const Results& results) const {
    return background.post && results.revision == 0;
  }

  /// There must be only one step, unless all have their conditions.
  [[nodiscard]] std::pair<const MeasuredCatalogue&, Tube> measure(const Steps& steps,
                                                                  const Results& results) const {
    Tube tube{results.tube_length_cm.value_or(0), results.setting.gas.mass_da, 0,
              series.scan_period_ms()};
    std::vector<CurvePoint> readings;
    for (const Step* step : steps)
      readings.push_back({(step->start_s + step->end_s) / 2,
                          field_point(*step).value_or(FieldPoint{}).temperature_k});
    const std::vector<double> temperatures_k = gas_temperatures(readings);
    std::vector<FieldStep> fields;
    for (const Step* step : steps) {
      FieldPoint field = field_point(*step).value_or(FieldPoint{});
      field.temperature_k = temperatures_k[fields.size()];
      fields.push_back({step->number, field, found.signal(step->number),
                        found.version(step->number), series.counts_of_step(step->number)});
      tube.temperature_k += field.temperature_k / static_cast<double>(steps.size());
      tube.pressure_torr += field.pressure_torr / static_cast<double>(steps.size());
    }
    return {live(results) ? catalogue.latest(fields, tube, found.search(), background)
                          : catalogue.exact(fields, tube, found.search()),
            tube};
  }

  /// The ions of one step. Live, the `usable` ones help to find them.
  void list_ions(Step& step, Steps usable, Results& results) const {
    results.setting.conditions = step.conditions;
    if (std::ranges::count(usable, &step) == 0) usable = {&step};
    std::vector<Ion> ions = live(results) ? measure(usable, results).first.ions_at(step.number)
                                          : found.ions(step.number);
    if (live(results) && usable.size() == 1 && catalogue.is_exact())
      found.remember(step.number, ions);
    results.rows.reserve(ions.size());
    for (Ion& ion : ions) results.rows.push_back({.ion = std::move(ion), .step = step.number});
  }

  [[nodiscard]] Reach reach(const Steps& held) const {
    const RunDecoder& decoder = found.decoder();
    const std::size_t elements = decoder.encoding().sequence.size();
    const double packets = elements > 0 ? static_cast<double>(elements + 1) / 2 : 1;
    double level = INFINITY;
    if (decoder.ceiling() > 0) level = decoder.ceiling();
    for (const Step* step : held) {
      level = std::min(level, found.signal(step->number)->linear_counts / packets /
                                  series.accumulations_of_step(step->number));
    }
    Reach reach = series.reach();
    if (std::isfinite(level)) reach.saturation_level = level;
    return reach;
  }
};

void measure_stepped(const IonSource& source, const Steps& held, Results& results) {
  results.stepped = true;
  results.method = "stepped";
  const Steps usable = results.tube_length_cm ? usable_steps(held, results) : Steps{};
  if (!results.tube_length_cm || distinct_fields(usable) < 3) {
    const auto noted = std::ranges::find_if(held, [](Step* step) { return !step->note.empty(); });
    if (!results.tube_length_cm) {
      results.refuse_gauges(
          Flag::conditions_missing,
          "the field is stepped, but the tube length is not known; give it, as with "
          "--tube-length-cm");
    } else {
      results.reason =
          concat("a stepped-field CCS needs three fields, and ", distinct_fields(usable),
                 " can be used", noted != held.end() ? ": " + (*noted)->note : "");
    }
    // While the run lasts, it is the field in hand that its user wants to see.
    const auto in_hand = std::ranges::find(held, source.series.reach().step, &Step::number);
    const bool open = results.revision == 0 && in_hand != held.end();
    return source.list_ions(open ? **in_hand : **std::ranges::max_element(held, {}, level_of),
                            usable, results);
  }
  results.setting.conditions = (*std::ranges::max_element(usable, {}, level_of))->conditions;
  const auto [catalogue, tube] = source.measure(usable, results);
  std::vector<Track> tracks = catalogue.tracks(tube, source.found.search().workers());
  results.rows.reserve(tracks.size());
  for (Track& track : tracks)
    results.rows.push_back(
        {.ion = std::move(track.ion), .step = track.step, .fit = std::move(track.fit)});
  if (!results.rows.empty() &&
      std::ranges::none_of(results.rows, [](const Row& row) { return row.fit.has_value(); })) {
    results.warn(
        "no ion has a physical mobility across the fields; check the tube length, the drift "
        "voltages and the pressure");
  }
}

}  // namespace

void tabulate_ions(const StepSeries& series, StepIons& found, LiveCatalogue& catalogue,
                   const Background& background, const RunInfo& info, Results& results) {
  const IonSource source{series, found, catalogue, background};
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
  if (results.revision == 0) results.reach = source.reach(held);
  if (held.empty()) {
    results.reason = results.frames_left_out > 0 ? "no frame is left after trimming and settling"
                                                 : "the run has no precursor frames";
  } else if (stepped) {
    measure_stepped(source, held, results);
  } else {
    Step& longest = **std::ranges::max_element(held, {}, &Step::frames);
    source.list_ions(longest, {}, results);
    results.frames_left_out += results.frames - longest.frames;
    results.frames = longest.frames;
    if (held.size() > 1 && std::ranges::count(held, 0.0, level_of) > 0) {
      results.refuse_gauges(
          Flag::conditions_missing,
          "arrival times jump between frames, as when the field is stepped, but the field is not "
          "recorded; choose the frames of one field with --frames");
    }
    if (!longest.note.empty()) {
      results.doubt_gauges(Flag::conditions_implausible, longest.note + ", and is not used");
    }
  }
}

}  // namespace driftd
