#include "acquisition/drift/run_watching.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A stepped field rests on the tube's length, and an expected CCS on a calibration.
constexpr double stepped_allowance_percent = 3;

/// The entry of the standard's name, or else the only compound that fits. Of several conformers,
/// the nearest.
std::optional<double> library_ccs_of(const Row& row, const std::string& name) {
  std::vector<Candidate> entries = row.identity.candidates;
  const auto named_otherwise = [](const std::string& wanted) {
    return [wanted = lower_case(wanted)](const Candidate& one) {
      return lower_case(one.name) != wanted;
    };
  };
  if (entries.empty()) return std::nullopt;
  if (std::ranges::any_of(entries, named_otherwise(entries.front().name)))
    std::erase_if(entries, named_otherwise(name));
  const auto nearest = std::ranges::min_element(entries, {}, [&](const Candidate& one) {
    return std::abs(one.library_ccs_a2 - row.ccs.a2.value_or(0));
  });
  return nearest != entries.end() ? std::optional(nearest->library_ccs_a2) : std::nullopt;
}

StandardSighting sighting_of(const Row& row, const Results& results) {
  const TargetMatch target = row.target.value_or(TargetMatch{});
  return {target.name,          row.ion.intensity / std::max(1U, results.frames),
          row.ccs.a2,           (row.raw_mz.value_or(row.ion.mz) / target.expected_mz - 1) * 1e6,
          target.stated_ccs_a2, library_ccs_of(row, target.name)};
}

/// A gross fault gives a standard the size of an ion that formed after the tube.
bool taken_for_product(const TargetMatch& standard, const Results& results) {
  return std::ranges::any_of(results.rows, [&](const Row& row) {
    return row.ion.flags.has(Flag::formed_after_tube) &&
           std::abs(row.ion.mz - standard.expected_mz) < 3e-5 * standard.expected_mz;
  });
}

/// How far a standard's CCS is from its usual one.
std::optional<double> deviation_percent(const Row& standard) {
  const auto usual_a2 = standard.target ? standard.target->usual_ccs_a2 : std::nullopt;
  if (!standard.ccs.a2 || !usual_a2) return std::nullopt;
  return 100 * (standard.ccs.a2.value_or(0) / *usual_a2 - 1);
}

constexpr const char* dead_gauge_warning =
    "it lacks pressure, temperature or field, which this instrument's calibrant runs lately had";

bool has_gas(const Setting& setting) {
  return setting.conditions.pressure_torr && setting.conditions.temperature_c;
}

bool has_dead_gauge(const Results& results, const Registry& registry,
                    const RegistrySettings& settings) {
  const Setting& run = results.setting;
  const bool lacks_gas = !has_gas(run) && (results.wanted_model == CalibrationModel::automatic ||
                                           results.wanted_model == CalibrationModel::enhanced);
  const bool lacks_field = !field_level(run.conditions);
  return !results.rows.empty() && (lacks_gas || lacks_field) &&
         std::ranges::any_of(registry.all(), [&](const Calibration& one) {
           const bool had = (lacks_gas && has_gas(one.setting)) ||
                            (lacks_field && field_level(one.setting.conditions));
           return had && !one.retired && one.run_id != 0 &&
                  one.setting.instrument == run.instrument &&
                  why_foreign(one, run, settings).empty();
         });
}

// A calibration that lacks conditions, as imported ones do, is no fault of the gauges.
std::string gauge_fault_of(const Results& results) {
  std::vector<std::string> causes = results.gauge_faults;
  const auto doubted = std::ranges::find_if(
      results.rows, [](const Row& row) { return row.ccs.flags.has(Flag::conditions_implausible); });
  if (doubted != results.rows.end() && !results.calibrations.empty()) {
    const auto step = std::ranges::find(results.steps, doubted->step, &Step::number);
    causes.push_back(
        compare_gauges(step != results.steps.end() ? step->conditions : results.setting.conditions,
                       heaviest(results.calibrations).setting.conditions));
  }
  return joined_by(causes, "; ");
}

}  // namespace

void note_usual_ccs(Results& results, const Monitor& monitor, const AlertLimits& limits) {
  for (const Row* standard : internal_standards(results)) {
    if (!standard->found()) continue;
    const StandardSighting sighting = sighting_of(*standard, results);
    const auto usual_a2 = monitor.usual_ccs_a2(results.setting, sighting, limits);
    const double mz = standard->target.value_or(TargetMatch{}).expected_mz;
    // A revision may give the name to another ion of that m/z.
    const auto note = [&](TargetMatch& target) {
      if (target.name == sighting.name && target.expected_mz == mz) target.usual_ccs_a2 = usual_a2;
    };
    for (Row& row : results.rows) {
      if (row.target) note(*row.target);
      std::ranges::for_each(row.passed_over, note);
    }
  }
}

void check_drift(Results& results, const Monitor& monitor, const AlertLimits& limits, bool again) {
  const auto before = std::exchange(results.drift, std::nullopt);
  if (std::ranges::none_of(results.rows, [](const Row& row) { return row.ccs.a2.has_value(); }))
    return;
  DriftCheck& drift = results.drift.emplace(monitor.panels().check(results, limits, again));
  drift.within_run_percent = before.value_or(DriftCheck{}).within_run_percent;
  drift.presumed_off = !drift.ccs_percent && monitor.is_adrift(results.setting);
  drift.standards_known =
      drift.ccs_percent && !results.stepped &&
      std::ranges::all_of(internal_standards(results), [&](const Row* row) {
        return !row->found() || monitor.knows(results.setting, sighting_of(*row, results), limits);
      });
}

void revise_drift(Results& results, const std::vector<std::optional<double>>& former_ccs_a2,
                  const Monitor& monitor, const AlertLimits& limits) {
  if (results.release.empty()) return;
  std::vector<double> ratios;
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    const auto now = results.rows[i].ccs.a2;
    if (const auto then = former_ccs_a2[i]; now && then) ratios.push_back(*now / *then);
  }
  if (ratios.empty() || results.stepped) return check_drift(results, monitor, limits, true);
  if (!results.drift) return;
  DriftCheck& drift = *results.drift;
  const double ratio = median(std::move(ratios));
  if (drift.ccs_percent) drift.ccs_percent = (100 + *drift.ccs_percent) * ratio - 100;
  // Only the calibration of the drifted instrument moves them so far.
  if (100 * std::abs(ratio - 1) > drift.limit_percent / 2) drift.presumed_off = false;
}

void flag_off_standards(Results& results, const AlertLimits& limits) {
  const std::string start = "the CCS of its ";
  std::erase_if(results.warnings, [&](const std::string& one) { return one.starts_with(start); });
  results.flags.set(Flag::standard_off, false);
  for (Row& row : results.rows) row.ion.flags.set(Flag::standard_off, false);
  const auto condemn = [&](const auto&... why) {
    results.flags.set(Flag::standard_off);
    results.warn(concat(start, why...));
  };
  const DriftCheck drift = results.drift.value_or(DriftCheck{});
  if (drift.is_shifted())
    condemn("recurring ions are ", decimals(drift.ccs_percent.value_or(0), 2), "% off");
  if (drift.moved_within_run())
    condemn("tallest peaks moved by ", decimals(drift.within_run_percent, 2),
            "% while it was acquired");
  for (const Row* row : internal_standards(results)) {
    const TargetMatch target = row->target.value_or(TargetMatch{});
    const std::string standard = "internal standard " + target.name;
    if (!row->found() && taken_for_product(target, results) && !drift.overrules_standards())
      condemn(standard, " is one that its mass cannot have");
    const double percent = deviation_percent(*row).value_or(0);
    const double noise_percent =
        row->found() ? 100 * row->ion.arrival_sd_ms / row->ion.arrival_ms : 0;
    const double limit = results.stepped ? stepped_allowance_percent : limits.ccs_shift_percent;
    if (std::abs(percent) <= std::max(limit, 3 * noise_percent)) continue;
    const std::string off = concat(standard, " is ", decimals(percent, 2), "% off");
    if (!drift.overrules_standards()) {
      condemn(off);
      continue;
    }
    results.rows[static_cast<std::size_t>(row - results.rows.data())].ion.flags.set(
        Flag::standard_off);
    results.warn(concat(start, off, ", but ", drift.ions,
                        " recurring ions are as usual, so it is split or interfered with"));
  }
}

void watch_results(const Results& results, RunSummary summary, Monitor& monitor,
                   const AlertLimits& limits) {
  summary.anchor_unix_s = monitor.panels().anchor_unix_s(results);
  monitor.observe(summary, limits);
  // Ions that are learnt while a standard leans would later overrule it.
  const auto leans = [&](const Row* row) {
    return std::abs(deviation_percent(*row).value_or(0)) > limits.ccs_shift_percent / 2;
  };
  const bool unsure = !summary.drift.ccs_percent && !results.stepped &&
                      std::ranges::any_of(internal_standards(results), leans);
  monitor.panels().learn(results, limits, unsure || monitor.bars_learning(summary));
}

void flag_dead_gauges(Results& results, const Registry& registry,
                      const RegistrySettings& settings) {
  if (!has_dead_gauge(results, registry, settings)) return;
  // A run that calibrates itself needs no gauge.
  if (results.source == CalibrationSource::own_calibrants) return results.warn(dead_gauge_warning);
  results.doubt_gauges(Flag::conditions_missing, dead_gauge_warning);
}

RunSummary summary_of(const Results& results, const Registry& registry,
                      const RegistrySettings& settings) {
  const double frames = std::max(1U, results.frames);
  RunSummary run{results.run_id, results.chromatographic ? 0 : results.part, results.sample,
                 results.setting};
  run.expects_signal = results.sample.role != Role::calibrant && results.sample.role != Role::blank;
  run.calibration_chosen = results.source == CalibrationSource::named_runs ||
                           results.source == CalibrationSource::stated;
  run.counts_per_frame = results.total_counts / frames;
  run.drift = results.drift.value_or(DriftCheck{});
  if (results.stepped) {
    const PanelScope scope = scope_of(results);
    // To the nearest tenth of their size, so that a readback's noise makes no other range.
    const auto rounded = [](double field) {
      return decimals(std::exp(std::round(10 * std::log(field)) / 10), 0);
    };
    run.stepped_fields =
        concat("fields of about ", rounded(scope.lowest_field), " to ",
               rounded(scope.highest_field), is_length_scaled(results) ? ", scaled" : "");
  }
  for (const Row* row : internal_standards(results)) {
    // It may be of the other polarity.
    if (row->target.value_or(TargetMatch{}).expected_mz == 0) continue;
    run.standards.push_back(sighting_of(*row, results));
  }
  if (!results.stepped && !results.calibrations.empty()) {
    run.calibration = &heaviest(results.calibrations);
  } else if (!results.stepped && results.source != CalibrationSource::none) {
    // Someone who has never calibrated this instrument wants only m/z and arrival times.
    const bool expected = results.source != CalibrationSource::registry ||
                          !run.sample.campaign.empty() ||
                          std::ranges::any_of(registry.all(), [&](const Calibration& calibration) {
                            return calibration.setting.instrument == results.setting.instrument;
                          });
    if (expected && !results.flags.has(Flag::conditions_implausible))
      run.why_no_calibration = results.reason;
  }
  if (results.frames + results.frames_left_out > 0) run.gauge_fault = gauge_fault_of(results);
  if (run.gauge_fault == "" && has_dead_gauge(results, registry, settings))
    run.gauge_fault = dead_gauge_warning;
  return run;
}

}  // namespace driftd
