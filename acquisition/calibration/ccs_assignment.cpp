#include "acquisition/calibration/ccs_assignment.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/calibration/calibrate.hpp"
#include "acquisition/calibration/cycle/phase.hpp"
#include "acquisition/calibration/cycle/wrap_around.hpp"
#include "acquisition/calibration/effective_length.hpp"
#include "acquisition/calibration/rival_calibrations.hpp"
#include "acquisition/calibration/stepped_check.hpp"
#include "acquisition/calibration/trap_calibration.hpp"

namespace driftd {
namespace {

void set_stepped_ccs(Results& results) {
  for (Row& row : results.rows) {
    if (!row.fit) {
      row.ccs.reason = "it does not lie on one line through three or more fields";
      continue;
    }
    if (row.ion.charge_unknown()) {
      row.ccs.reason = unknown_charge_reason;
      continue;
    }
    SteppedFit& fit = *row.fit;
    fit.unscaled_ccs_a2 = ccs_a2_from_k0(fit.k0_cm2_per_vs, row.ion.mz, row.ion.charge,
                                         results.setting.gas.mass_da, fit.temperature_k);
    row.ccs = {fit.unscaled_ccs_a2, fit.unscaled_ccs_a2 * fit.relative_sd};
  }
}

void scale_length(Results& results) {
  LengthFactor length{0};
  for (const auto& [calibration, weight] : results.calibrations) {
    const LengthFactor one = length_factor(calibration, results);
    length = {length.factor + weight * one.factor, length.relative_sd + weight * one.relative_sd,
              length.extrapolated || one.extrapolated, length.fields_unknown || one.fields_unknown};
  }
  results.warn_if(length.extrapolated,
                  "it has a field beyond those of its calibrant run, so the effective length is "
                  "extrapolated; acquire the calibrants at the same fields");
  results.warn_if(length.fields_unknown,
                  "its effective length does not record the fields that it holds for, so the "
                  "intervals are wider; reprocess the calibrant run");
  for (Row& row : results.rows) {
    if (!row.fit || row.ion.charge_unknown()) continue;
    const double ccs = row.fit->unscaled_ccs_a2 * length.factor;
    row.ccs = {ccs, ccs * std::hypot(row.fit->relative_sd, length.relative_sd)};
    row.ccs.flags.set(Flag::length_scaled);
    row.ccs.flags.set(Flag::extrapolated, length.extrapolated);
    row.ccs.flags.set(Flag::poor_calibration, results.calibrations.front().calibration.poor);
  }
}

std::vector<AppliedCalibration> applied_at(const Conditions& conditions, const Results& results,
                                           const RegistrySettings& settings) {
  Setting setting = results.setting;
  setting.conditions = conditions;
  std::vector<AppliedCalibration> applied;
  applied.reserve(results.calibrations.size());
  for (const auto& one : results.calibrations) {
    applied.emplace_back(one.calibration, setting, results.wanted_model,
                         settings.max_field_difference);
  }
  return applied;
}

/// Whether a calibration from elsewhere is used without knowing that the field is the same, or in
/// a trap the instrument's own calibration.
bool field_unchecked(const Results& results) {
  return results.source != CalibrationSource::own_calibrants &&
         std::ranges::any_of(results.calibrations, [&](const WeightedCalibration& one) {
           const auto& ramp = one.calibration.setting.ramp;
           if (ramp && results.setting.ramp && !one.calibration.of_instrument())
             return ramp->calibration.empty() || results.setting.ramp->calibration.empty();
           return one.calibration.drift_tube() &&
                  !field_ratio(results.setting.conditions, one.calibration.setting.conditions);
         });
}

/// A calibrant run that the user names is used where the registry would refuse it.
void note_foreign(Results& results, const RegistrySettings& settings) {
  for (const WeightedCalibration& one : results.calibrations) {
    const std::string why = why_foreign(one.calibration, results.setting, settings);
    if (why.empty()) continue;
    results.flags.set(Flag::foreign_calibration);
    results.warn(concat("the calibration from '", one.calibration.source, "' may not hold: ", why));
  }
}

void set_calibrated_ccs(Results& results, const RegistrySettings& settings) {
  const bool unchecked = field_unchecked(results);
  results.warn_if(
      unchecked,
      results.setting.ramp
          ? "it is not known whether the instrument was calibrated between the run and its "
            "calibrant run; the CCS hold only if it was not"
          : "the field of the run or of its calibration is not known; the CCS hold only if it "
            "was the same");
  auto applied = applied_at(results.setting.conditions, results, settings);
  results.method = applied.empty() ? "" : applied.front().method();
  if (!applied.empty()) results.reason = applied.front().refusal();
  if (std::string wrong = check_phase(results, applied.empty() ? nullptr : &applied.front());
      !wrong.empty()) {
    results.reason = std::move(wrong);
    for (Row& row : results.rows) {
      if (row.found()) row.ccs = {};
    }
    return;
  }
  const Flags of_all = applied.empty() ? Flags{} : applied.front().flags();
  results.warn_if(of_all.has(Flag::conditions_missing),
                  "the run or its calibration lacks pressure or temperature, so the CCS are not "
                  "corrected for them");
  results.warn_if(of_all.has(Flag::calibrant_charge_assumed),
                  "the calibrants' charge is not known, so 1 was assumed; if they have another, "
                  "every CCS is wrong. Give their list a column 'charge'");
  for (Row& row : results.rows) {
    if (!row.found()) continue;
    if (results.chromatographic) {
      const auto moment = std::ranges::find(results.steps, row.step, &Step::number);
      applied = applied_at(moment->conditions, results, settings);
    }
    row.ccs = applied.empty() ? Ccs{} : ccs_within_cycle(applied.front(), row.ion, results);
    row.ccs.flags.set(Flag::field_unchecked, unchecked && row.ccs.a2);
    if (applied.size() < 2 || !row.ccs.a2) continue;
    const Ccs later = ccs_within_cycle(applied.back(), row.ion, results);
    if (!later.a2) continue;
    const double along = results.calibrations.back().weight;
    row.ccs.a2 = std::lerp(row.ccs.a2.value_or(0), *later.a2, along);
    row.ccs.sd_a2 = std::lerp(row.ccs.sd_a2, later.sd_a2, along);
    row.ccs.flags.add(later.flags);
  }
}

CalibrationOutcome calibrate_on_itself(Results& results, const RunInfo& info) {
  const std::vector<Calibrant> calibrants = info.calibrants.empty() ? tune_mix() : info.calibrants;
  if (calibrants == tune_mix() && !results.setting.gas.is_nitrogen()) {
    return {std::nullopt,
            "the tune mix's CCS are for N2, and the run is in " + results.setting.gas.name};
  }
  std::vector<Row*> rows;
  std::vector<Ion> ions;
  std::vector<double> measured;
  for (Row& row : results.rows) {
    if (results.stepped && !row.fit) continue;
    rows.push_back(&row);
    // A calibration records the errors of the raw m/z, so that later runs can be corrected.
    ions.emplace_back(row.ion).mz = row.raw_mz.value_or(row.ion.mz);
    measured.push_back(row.ccs.a2.value_or(0));
  }
  CalibrationOptions options = info.calibration;
  if (results.stepped) options.model = CalibrationModel::effective_length;
  auto outcome =
      calibrate({results.setting, ions, measured, results.highest_mz}, calibrants, options);
  for (const std::size_t index : outcome.ions_used) rows[index]->ion.flags.set(Flag::calibrant);
  if (!outcome.calibration) return outcome;
  outcome.calibration->run_id = results.run_id;
  outcome.calibration->part = results.chromatographic ? 0 : results.part;
  outcome.calibration->source = results.sample.name;
  outcome.calibration->sequence = results.sequence;
  outcome.calibration->phase_assumed = results.phase_assumed;
  if (results.stepped) {
    outcome.calibration->tube_length_cm = results.tube_length_cm;
    outcome.calibration->field_arrivals = field_arrivals_of(results);
  }
  if (results.setting.polarity == Polarity::unknown) {
    results.setting.polarity = outcome.calibration->setting.polarity;
  }
  if (const double factor = outcome.calibration->curve.at(1);
      results.stepped && !plausible_length(factor)) {
    results.warn(
        concat("the reference ions scale the CCS by ", decimals(factor, 3),
               ", more than a tube's ends explain; check the tube length, the gas and the gauges"));
  }
  for (const CalibrationPoint& point : outcome.calibration->points) {
    if (point.used || point.calibrant.mz >= results.highest_mz) continue;
    results.warn(concat("calibrant ", point.calibrant.name, point.calibrant.name.empty() ? "" : " ",
                        "(m/z ", decimals(point.calibrant.mz, 3), ") is left out: ", point.note));
  }
  return outcome;
}

CalibrationSource source_for(const Results& results, const RunInfo& info,
                             const Registry& registry) {
  if (results.sample.role == Role::calibrant) return CalibrationSource::own_calibrants;
  if (info.stated_calibration && !results.stepped) return CalibrationSource::stated;
  if (!info.calibrant_runs.empty()) return CalibrationSource::named_runs;
  // In a run with calibrant injections, only those are searched for the listed calibrants.
  const bool among_calibrants = info.inlet == Inlet::injections && registry.holds(results.run_id);
  if (!info.calibrants.empty() && !among_calibrants) return CalibrationSource::own_calibrants;
  return results.stepped && !info.apply_effective_length ? CalibrationSource::none
                                                         : CalibrationSource::registry;
}

CalibrationChoice choice_for(const Results& results, std::span<const std::uint64_t> calibrant_runs,
                             const Registry& registry, const RegistrySettings& settings) {
  const auto model = results.stepped ? CalibrationModel::effective_length : results.wanted_model;
  return registry.choose(
      {results.setting, model, calibrant_runs, results.tube_length_cm, results.sequence}, settings);
}

/// A trap's run for which no calibrants were given or stored still has a calibration.
void fall_back(CalibrationChoice& choice, Results& results) {
  if (!choice.calibrations.empty() || !results.setting.ramp ||
      results.source != CalibrationSource::registry)
    return;
  if (results.setting.gas.is_nitrogen()) {
    choice = {{{instrument_calibration(results)}}};
  } else {
    choice.reason =
        "a trap's own calibration is for N2; give calibrants for " + results.setting.gas.name;
  }
}

/// Why it is not known which calibration holds for a run.
struct ChoiceDoubts {
  bool rivals = false;
  bool zone = false;
  /// The zone decides between calibrations that differ enough to matter.
  bool zone_matters = false;

  [[nodiscard]] bool uncertain() const { return rivals || zone_matters; }
};

ChoiceDoubts settle(CalibrationChoice& choice, const Results& results,
                    const RegistrySettings& settings) {
  return {!settle_rivals(choice, results, settings), choice.zone_percent.has_value(),
          choice.zone_percent > settings.max_change_percent / 2};
}

void note_doubts(Results& results, const ChoiceDoubts& doubts) {
  results.flags.set(Flag::calibration_uncertain, doubts.uncertain());
  results.warn_if(doubts.rivals,
                  "the calibrations before and after it disagree, and no internal standard tells "
                  "which holds");
  results.warn_if(doubts.zone,
                  "which calibration it gets hangs on a date without a time zone, which was taken "
                  "as UTC; give --time-zone, or set analysis.time_zone");
}

void apply_choice(CalibrationChoice choice, Results& results, const RegistrySettings& settings) {
  results.calibrations = std::move(choice.calibrations);
  if (choice.implausible) results.refuse_gauges(Flag::conditions_implausible, choice.reason);
  if (results.source == CalibrationSource::named_runs) note_foreign(results, settings);
  if (!results.stepped) {
    results.reason = std::move(choice.reason);
    set_calibrated_ccs(results, settings);
  } else if (results.calibrations.empty()) {
    results.warn("the CCS rest on the stated tube length, which their uncertainty leaves out: " +
                 choice.reason);
  } else {
    scale_length(results);
  }
  for (Row& row : results.rows) {
    if (row.fit && results.cycle_ms > 0 && row.fit->points.back().arrival_ms > results.cycle_ms)
      row.ccs.flags.set(Flag::wrapped);
  }
}

/// What has changed since the results were made, now that the choice has.
std::string why_revised(const Results& results, const CalibrationChoice& choice,
                        const ChoiceDoubts& doubts, const Registry& registry) {
  const auto named = [](const Calibration& one) {
    return concat("calibration ", one.id, " from '", one.source, "'");
  };
  const auto lacks = [](const auto& calibrations, const Calibration& one) {
    return std::ranges::none_of(calibrations, [&](const WeightedCalibration& other) {
      return other.calibration.id == one.id;
    });
  };
  std::vector<std::string> changes;
  for (const auto& [before, weight] : results.calibrations) {
    if (before.id == 0 || !lacks(choice.calibrations, before)) continue;
    changes.push_back(named(before) +
                      (registry.retired(before.id) ? " was retired" : " no longer serves it"));
  }
  for (const auto& [now, weight] : choice.calibrations) {
    if (now.id != 0 && lacks(results.calibrations, now))
      changes.push_back(named(now) + " now serves it");
  }
  if (doubts.uncertain() != results.flags.has(Flag::calibration_uncertain)) {
    changes.emplace_back(doubts.uncertain() ? "it is now in doubt which calibration holds"
                                            : "it is no longer in doubt which calibration holds");
  }
  return joined_by(changes, "; ");
}

}  // namespace

std::optional<Calibration> assign_ccs(Results& results, const RunInfo& info,
                                      const Registry& registry, const RegistrySettings& settings) {
  if (!results.reason.empty()) return std::nullopt;
  if (results.stepped) {
    set_stepped_ccs(results);
    check_steps_agree(results);
  }
  results.source = source_for(results, info, registry);
  std::optional<Calibration> own;
  CalibrationChoice choice{{}, "no reference ions were given"};
  if (results.source == CalibrationSource::own_calibrants) {
    CalibrationOutcome outcome = calibrate_on_itself(results, info);
    own = std::move(outcome.calibration);
    choice.reason = "no calibration: " + outcome.reason;
    if (own) choice.calibrations = {{*own}};
  } else if (results.source == CalibrationSource::stated) {
    choice = {{{info.stated_calibration->for_run_in(results.setting)}}};
  } else if (results.source != CalibrationSource::none) {
    choice = choice_for(results, info.calibrant_runs, registry, settings);
    note_doubts(results, settle(choice, results, settings));
    fall_back(choice, results);
  }
  if (results.stepped && results.source != CalibrationSource::own_calibrants)
    check_stepped_run(results, registry);
  apply_choice(std::move(choice), results, settings);
  return own;
}

std::optional<Calibration> borrowed_calibration(const Results& results, const RunInfo& info,
                                                const Registry& registry,
                                                const RegistrySettings& settings) {
  const CalibrationSource source = source_for(results, info, registry);
  if (source != CalibrationSource::named_runs && source != CalibrationSource::registry) return {};
  const auto chosen = choice_for(results, info.calibrant_runs, registry, settings).calibrations;
  if (chosen.empty()) return std::nullopt;
  Calibration nearest = heaviest(chosen);
  // Pinning lifts the age limit for CCS only. An old m/z correction is not borrowed.
  nearest.pinned = false;
  if (!why_foreign(nearest, results.setting, settings).empty()) return std::nullopt;
  return nearest;
}

bool rests_on_retired(const Results& results, const Registry& registry) {
  return results.revisable() &&
         std::ranges::any_of(results.calibrations, [&](const WeightedCalibration& one) {
           return registry.retired(one.calibration.id);
         });
}

bool revise_ccs(Results& results, const Registry& registry, const RegistrySettings& settings) {
  // Calibrant runs that the user named are replaced only if their calibration is retired.
  const bool chosen = results.source != CalibrationSource::registry || results.stepped;
  if (chosen && !rests_on_retired(results, registry)) return false;
  std::vector<std::uint64_t> named;
  for (const WeightedCalibration& one : results.calibrations) {
    if (results.source == CalibrationSource::named_runs) named.push_back(one.calibration.run_id);
  }
  CalibrationChoice choice = choice_for(results, named, registry, settings);
  const ChoiceDoubts doubts = settle(choice, results, settings);
  // If the calibrations before and after the run disagree and no standard decides between them, the
  // results keep the calibration that they have.
  if (doubts.rivals && !results.calibrations.empty() && !rests_on_retired(results, registry))
    choice.calibrations = results.calibrations;
  fall_back(choice, results);
  const auto id = [](const WeightedCalibration& one) { return one.calibration.id; };
  if (std::ranges::equal(choice.calibrations, results.calibrations, {}, id, id) &&
      doubts.uncertain() == results.flags.has(Flag::calibration_uncertain)) {
    return false;
  }
  results.revision_reason = why_revised(results, choice, doubts, registry);
  note_doubts(results, doubts);
  if (!choice.calibrations.empty() && !heaviest(choice.calibrations).of_instrument())
    forget_instrument_calibration(results);
  if (results.stepped) set_stepped_ccs(results);
  apply_choice(std::move(choice), results, settings);
  ++results.revision;
  return true;
}

}  // namespace driftd
