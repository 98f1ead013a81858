#include "acquisition/drift/panels.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_panels = 32;
constexpr std::size_t most_compared = 600;
constexpr double same_field = 0.02;

// What a sound instrument's shift is uncertain by, however many ions show it. Real recurring ions
// followed the calibrants to 0.02%. A stepped field has no calibration to take up its gauges'
// errors.
constexpr double between_runs_percent = 0.02;
constexpr double between_stepped_runs_percent = 0.15;
constexpr double between_runs_ppm = 3;

// The flags that are no bar to watching: of an ion, of its CCS and of its run. An instrument
// without gauges needs watching most, so their lack is among them.
constexpr std::array tolerated_in_ion{Flag::saturated, Flag::calibrant, Flag::field_skipped,
                                      Flag::elution_cut_off, Flag::background};
constexpr std::array tolerated_in_ccs{Flag::field_corrected, Flag::length_scaled,
                                      Flag::field_unchecked, Flag::conditions_missing};
constexpr std::array tolerated_in_run{Flag::name_assumed, Flag::name_unknown};

/// The surest first.
std::vector<SeenIon> seen_in(const Results& results) {
  const Calibration* calibration =
      results.stepped || results.calibrations.empty() ? nullptr : &heaviest(results.calibrations);
  std::vector<SeenIon> seen;
  for (const Row& row : results.rows) {
    if (!row.ccs.a2 || !can_show_drift(row)) continue;
    SeenIon ion{.mz = row.ion.mz,
                .charge = row.ion.charge,
                .ccs_a2 = row.ccs.a2.value_or(0),
                .good = row.ccs.flags.has_only(tolerated_in_ccs)};
    if (row.fit) {
      ion.sd_percent = 100 * row.fit->relative_sd;
    } else if (calibration != nullptr) {
      ion.percent_per_ms =
          calibration->percent_per_ms(row.ion.arrival_ms, row.ion.mz, results.setting.ramp);
      ion.sd_percent = std::abs(ion.percent_per_ms) * row.ion.arrival_sd_ms;
    }
    if (std::isfinite(ion.sd_percent)) seen.push_back(ion);
  }
  std::ranges::stable_sort(seen, {}, &SeenIon::sd_percent);
  seen.resize(std::min(seen.size(), most_compared));
  return seen;
}

/// The time of their calibration, or 0 if it has none. Nothing unless the results are sound, and
/// that calibration is sound and fresh.
std::optional<double> anchor_of(const Results& results, const AlertLimits& limits) {
  if (!results.reason.empty() || !results.flags.has_only(tolerated_in_run)) return std::nullopt;
  if (results.stepped && !is_length_scaled(results)) return 0;
  if (results.calibrations.empty()) return std::nullopt;
  const Calibration& calibration = heaviest(results.calibrations);
  const auto made_s = calibration.setting.unix_s;
  const double age_s = made_s ? std::abs(results.setting.unix_s.value_or(*made_s) - *made_s) : 0;
  if (calibration.poor || (!results.stepped && age_s > limits.stale_after_h * 3600))
    return std::nullopt;
  return made_s.value_or(0);
}

}  // namespace

bool can_show_drift(const Row& row) {
  return row.ion.confidence >= promised_confidence && row.ion.flags.has_only(tolerated_in_ion);
}

bool is_length_scaled(const Results& results) {
  return results.stepped && std::ranges::any_of(results.rows, [](const Row& row) {
           return row.ccs.flags.has(Flag::length_scaled);
         });
}

PanelScope scope_of(const Results& results) {
  const double field = field_level(results.setting.conditions).value_or(0);
  PanelScope scope{results.setting.instrument, results.setting.polarity,
                   concat(decimals(results.setting.gas.mass_da, 0), " Da, ", results.method), field,
                   field};
  if (results.stepped) {
    scope.method += concat(", ", results.tube_length_cm.value_or(0), " cm",
                           is_length_scaled(results) ? ", scaled" : "");
    for (const Step& step : results.steps) {
      if (step.held && step.note.empty())
        scope.lowest_field =
            std::min(scope.lowest_field, field_level(step.conditions).value_or(field));
    }
  } else if (!results.calibrations.empty()) {
    // Two lists of calibrants can disagree by more than a drift that matters.
    const std::vector<CalibrationPoint>& points = heaviest(results.calibrations).points;
    if (!points.empty())
      scope.method +=
          concat(", ", points.size(), " from m/z ", decimals(points[0].calibrant.mz, 2));
  }
  return scope;
}

std::size_t Panels::place_for(const PanelScope& scope) const {
  const auto alike = [](double a, double b) { return std::abs(a - b) <= same_field * b; };
  const auto found = std::ranges::find_if(panels_, [&](const ScopedPanel& one) {
    return one.scope.instrument == scope.instrument && one.scope.polarity == scope.polarity &&
           one.scope.method == scope.method && alike(scope.lowest_field, one.scope.lowest_field) &&
           alike(scope.highest_field, one.scope.highest_field);
  });
  return static_cast<std::size_t>(found - panels_.begin());
}

DriftCheck Panels::check(const Results& results, const AlertLimits& limits, bool again) const {
  const std::size_t place = place_for(scope_of(results));
  if (place == panels_.size()) return {limits.ccs_shift_percent};
  DriftCheck check =
      panels_[place].panel.compare(seen_in(results), limits.ccs_shift_percent, again ? 2 : 1).check;
  if (!check.ccs_percent) return check;
  if (panels_[place].panel.is_outvoted(check)) return {limits.ccs_shift_percent};
  check.ccs_sd_percent = in_quadrature(
      check.ccs_sd_percent, results.stepped ? between_stepped_runs_percent : between_runs_percent);
  check.mass_sd_ppm = in_quadrature(check.mass_sd_ppm, between_runs_ppm);
  return check;
}

void Panels::learn(const Results& results, const AlertLimits& limits, bool doubts) {
  const PanelScope scope = scope_of(results);
  std::size_t place = place_for(scope);
  const DriftCheck drift = results.drift.value_or(DriftCheck{});
  if (place < panels_.size() && results.sample.role != Role::calibrant) {
    Panel& panel = panels_[place].panel;
    if (drift.ccs_percent) {
      panel.latest_percent = drift.pattern != DriftPattern::some_ions ? *drift.ccs_percent : 0;
      panel.disputed_percent = 0;
    } else if (panel.disputed_percent != 0 &&
               panel.is_outvoted(panel.compare(seen_in(results), limits.ccs_shift_percent).check)) {
      panel = {};
    }
    changed_.insert(place);
  }
  if (drift.is_shifted() && place < panels_.size()) {
    panels_[place].panel.in_doubt = true;
    changed_.insert(place);
    return;
  }
  const auto anchor = anchor_of(results, limits);
  if (doubts || !anchor) return;
  const std::vector<SeenIon> seen = seen_in(results);
  if (seen.empty()) return;
  if (place == most_panels) {
    place = static_cast<std::size_t>(std::ranges::min_element(panels_, {}, &ScopedPanel::run_id) -
                                     panels_.begin());
    panels_[place] = {scope};
  } else if (place == panels_.size()) {
    panels_.push_back({scope});
  }
  Panel& panel = panels_[place].panel;
  const Panel::Comparison comparison = panel.compare(seen, limits.ccs_shift_percent);
  if (comparison.check.pattern == DriftPattern::some_ions) return;
  panel.learn(seen, comparison, *anchor, limits.baseline_runs);
  panels_[place].run_id = results.run_id;
  changed_.insert(place);
}

void Panels::relearn(const Results& results, const AlertLimits& limits) {
  const std::size_t place = place_for(scope_of(results));
  if (place == panels_.size() || panels_[place].panel.ions.empty() ||
      panels_[place].run_id <= results.run_id)
    learn(results, limits, false);
}

std::optional<double> Panels::anchor_unix_s(const Results& results) const {
  const std::size_t place = place_for(scope_of(results));
  return place < panels_.size() ? std::optional(panels_[place].panel.anchor_unix_s) : std::nullopt;
}

void Panels::confirm_calibration(const Setting& setting) {
  for (std::size_t place = 0; place < panels_.size(); ++place) {
    auto& [scope, run_id, panel] = panels_[place];
    if (scope.instrument != setting.instrument || !compatible(scope.polarity, setting.polarity))
      continue;
    panel.disputed_percent = panel.latest_percent;
    changed_.insert(place);
  }
}

void Panels::forget(const std::string& instrument, Polarity polarity,
                    std::optional<double> anchor_unix_s) {
  for (std::size_t place = 0; place < panels_.size(); ++place) {
    auto& [scope, run_id, panel] = panels_[place];
    if ((!instrument.empty() && scope.instrument != instrument) ||
        !compatible(scope.polarity, polarity))
      continue;
    const auto doomed = [&](const PanelIon& ion) {
      return ion.anchor_unix_s == anchor_unix_s.value_or(ion.anchor_unix_s);
    };
    if (std::erase_if(panel.ions, doomed) == 0) continue;
    if (panel.ions.empty()) panel = {};
    changed_.insert(place);
  }
}

}  // namespace driftd
