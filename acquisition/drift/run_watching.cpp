#include "acquisition/drift/run_watching.hpp"

#include <algorithm>
#include <cmath>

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
  return {target.name,
          row.ion.intensity / std::max(1U, results.frames),
          results.stepped ? std::nullopt : row.ccs.a2,
          (row.raw_mz.value_or(row.ion.mz) / target.expected_mz - 1) * 1e6,
          target.stated_ccs_a2,
          library_ccs_of(row, target.name)};
}

/// A gross fault gives a standard the size of an ion that formed after the tube.
bool taken_for_product(const TargetMatch& standard, const Results& results) {
  return std::ranges::any_of(results.rows, [&](const Row& row) {
    return row.ion.flags.has(Flag::formed_after_tube) &&
           std::abs(row.ion.mz - standard.expected_mz) < 3e-5 * standard.expected_mz;
  });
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
  if (!results.flags.has(Flag::conditions_implausible) &&
      !results.flags.has(Flag::conditions_missing) &&
      std::ranges::none_of(results.rows, [](const Row& row) {
        return row.ccs.flags.has(Flag::conditions_implausible);
      })) {
    return "";
  }
  std::string all = results.reason;
  for (const std::string& warning : results.warnings) all += (all.empty() ? "" : "; ") + warning;
  return all.empty() ? "the conditions are far from those of its calibration" : all;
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

void flag_off_standards(Results& results, const AlertLimits& limits) {
  const std::string start = "the CCS of its internal standard ";
  std::erase_if(results.warnings, [&](const std::string& one) { return one.starts_with(start); });
  results.flags.set(Flag::standard_off, false);
  for (const Row* row : internal_standards(results)) {
    const TargetMatch target = row->target.value_or(TargetMatch{});
    if (!row->found() && taken_for_product(target, results)) {
      results.flags.set(Flag::standard_off);
      results.warn(concat(start, target.name, " is one that its mass cannot have"));
    }
    if (!row->ccs.a2 || !target.usual_ccs_a2) continue;
    const double percent = 100 * (row->ccs.a2.value_or(0) / *target.usual_ccs_a2 - 1);
    const double noise_percent = 100 * row->ion.arrival_sd_ms / row->ion.arrival_ms;
    const double limit = results.stepped ? stepped_allowance_percent : limits.ccs_shift_percent;
    if (std::abs(percent) <= std::max(limit, 3 * noise_percent)) continue;
    results.flags.set(Flag::standard_off);
    results.warn(concat(start, target.name, " is ", decimals(percent, 2), "% off"));
  }
}

void flag_dead_gauges(Results& results, const Registry& registry,
                      const RegistrySettings& settings) {
  if (!has_dead_gauge(results, registry, settings)) return;
  // A run that calibrates itself needs no gauge.
  if (results.source != CalibrationSource::own_calibrants)
    results.flags.set(Flag::conditions_missing);
  results.warn(dead_gauge_warning);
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
  for (const Row* row : internal_standards(results)) {
    // It may be of the other polarity.
    if (row->target.value_or(TargetMatch{}).expected_mz == 0) continue;
    run.standards.push_back(sighting_of(*row, results));
  }
  if (!results.stepped && !results.calibrations.empty()) {
    run.calibration = &heaviest(results.calibrations);
  } else if (!results.stepped && results.source != CalibrationSource::none) {
    // Someone who has never calibrated this instrument wants only m/z and arrival times.
    const bool expected = results.source != CalibrationSource::registry || !run.campaign.empty() ||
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
