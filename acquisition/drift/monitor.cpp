#include "acquisition/drift/monitor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/calibration/applied_calibration.hpp"

namespace driftd {
namespace {

constexpr const char* recurring_ions = "recurring ions";

std::string subject_of(const Setting& setting, const std::string& detail = {}) {
  std::string subject = setting.instrument.empty() ? "instrument" : setting.instrument;
  if (setting.polarity != Polarity::unknown)
    subject += ", " + name_of(polarity_names, setting.polarity);
  return detail.empty() ? subject : subject + ", " + detail;
}

/// The start of every evidence, which must tell two alerts apart wherever it is shown alone.
std::string place_of(const RunSummary& run) {
  std::string place = concat("In '", run.sample.name, "' (run ", run.run_id);
  if (run.part > 0) place += concat("/", run.part);
  for (const auto& [what, name] : {std::pair("plate", &run.sample.plate),
                                   {"well", &run.sample.well},
                                   {"cartridge", &run.sample.cartridge}}) {
    if (!name->empty()) place += concat(", ", what, " ", *name);
  }
  if (run.setting.polarity != Polarity::unknown)
    place += ", " + name_of(polarity_names, run.setting.polarity);
  return place + "), ";
}

Alert draft(AlertKind kind, std::string subject, const RunSummary& run, const auto&... evidence) {
  return {.kind = kind,
          .subject = std::move(subject),
          .instrument = run.setting.instrument,
          .evidence = concat(place_of(run), evidence...),
          .run_id = run.run_id,
          .raised_unix_s = run.setting.unix_s.value_or(0),
          .part = run.part,
          .sample = run.sample,
          .polarity = run.setting.polarity};
}

/// A CCS on the chart's scale, on which a difference is in percent.
double level_of(double ccs_a2) {
  return 100 * std::log(ccs_a2);
}

/// Notes whether a run was as usual, by which a change between two calibrations is dated.
void note_time(StandardWatch& watch, bool usual, std::optional<double> unix_s) {
  if (usual) {
    watch.usual_until_unix_s = unix_s;
    watch.shifted_from_unix_s.reset();
  } else if (!watch.shifted_from_unix_s) {
    watch.shifted_from_unix_s = unix_s;
  }
}

/// What the recurring ions did, as a clause.
std::string movement_of(const DriftCheck& drift) {
  const std::string shift = concat(with_sign(drift.ccs_percent.value_or(0), 2), " ± ",
                                   decimals(drift.ccs_sd_percent, 2), "%");
  if (drift.pattern == DriftPattern::some_ions) {
    return concat("only some ions moved: ", drift.moved_ions, " of ", drift.ions,
                  " recurring ones are ", shift, " from their usual CCS");
  }
  const std::string all =
      concat(drift.ions, " recurring ions are ", shift, " from their usual CCS");
  if (drift.pattern == DriftPattern::constant_time)
    return concat(all, ", all by a constant time of ", with_sign(drift.delay_ms, 3), " ms");
  return drift.pattern == DriftPattern::all_alike ? all + ", all alike" : all;
}

/// The level that is expected of a standard. A baseline that contradicts a newly stated CCS may
/// have been learnt under a fault, and is dropped.
std::optional<double> take_expectation(StandardWatch& watch, const StandardSighting& standard,
                                       double shift) {
  const auto expected = standard.stated_ccs_a2 ? standard.stated_ccs_a2 : standard.library_ccs_a2;
  const bool fresh = std::exchange(watch.expected_ccs_a2, expected) != expected;
  if (!expected || expected == watch.overruled_ccs_a2) return std::nullopt;
  if (fresh && standard.stated_ccs_a2 && std::abs(watch.ccs.centre() - level_of(*expected)) > shift)
    watch.ccs = {};
  return level_of(*expected);
}

bool taints(const Alert& alert, const std::string& instrument, Polarity polarity) {
  const std::string other = subject_of(
      {instrument, {}, polarity == Polarity::positive ? Polarity::negative : Polarity::positive});
  const bool elsewhere = polarity != Polarity::unknown && is_of_one_polarity(alert.kind) &&
                         alert.subject.starts_with(other);
  return taints_results(alert.kind) && alert.instrument == instrument && !elsewhere;
}

}  // namespace

void Monitor::judge(Alert draft, Verdict verdict) {
  const auto active = std::ranges::find_if(state_.active, [&](const Alert& alert) {
    return alert.kind == draft.kind && alert.subject == draft.subject;
  });
  if (verdict == Verdict::bad && active == state_.active.end()) {
    draft.id = ++state_.alerts_raised;
    explain(draft);
    changes_.push_back(draft);
    state_.active.push_back(std::move(draft));
  } else if (verdict == Verdict::good && active != state_.active.end()) {
    active->active = false;
    active->cleared_unix_s = draft.raised_unix_s;
    changes_.push_back(*active);
    state_.active.erase(active);
  }
}

void Monitor::judge_drift(Alert draft, Verdict verdict, DriftPattern pattern) {
  const auto told = [&](const Alert& alert) {
    return alert.kind == draft.kind && alert.instrument == draft.instrument &&
           alert.polarity == draft.polarity &&
           alert.subject.ends_with(recurring_ions) != draft.subject.ends_with(recurring_ions);
  };
  if (verdict == Verdict::bad && std::ranges::any_of(state_.active, told)) return;
  explain_pattern(draft, pattern);
  judge(std::move(draft), verdict);
}

void Monitor::watch_recurring_ions(const RunSummary& run, const AlertLimits& limits) {
  const DriftCheck& drift = run.drift;
  if (!drift.ccs_percent) return;
  const double percent = *drift.ccs_percent;
  const std::string subject = subject_of(run.setting, recurring_ions);
  StandardWatch& watch = state_.watches[subject];
  if (run.stepped_fields.empty()) {
    watch.first_seen_unix_s = run.anchor_unix_s;
    note_time(watch, std::abs(percent) < 0.6 * limits.ccs_shift_percent, run.setting.unix_s);
  }
  judge_drift(draft(AlertKind::ccs_drift, subject, run, movement_of(drift),
                    ", and the runs before lean the same way."),
              run.weighed(AlertKind::ccs_drift, watch.ccs.add_shift(percent, drift.ccs_sd_percent,
                                                                    limits.ccs_shift_percent)),
              drift.pattern);
  judge_drift(
      draft(AlertKind::mass_drift, subject, run, drift.ions, " recurring ions are ",
            with_sign(drift.mass_ppm, 1), " ± ", decimals(drift.mass_sd_ppm, 1),
            " ppm from their usual m/z."),
      run.weighed(AlertKind::mass_drift,
                  watch.mass.add_shift(drift.mass_ppm, drift.mass_sd_ppm, limits.mass_shift_ppm)));
}

void Monitor::watch_standards(const RunSummary& run, const AlertLimits& limits) {
  const auto report = [&](AlertKind kind, const std::string& subject, Verdict verdict,
                          const auto&... evidence) {
    judge(draft(kind, subject, run, evidence...), verdict);
  };
  if (run.standards.empty() && run.expects_signal && !run.sample.campaign.empty()) {
    const std::string subject = subject_of(run.setting, "ion current");
    LevelWatch& signal = state_.watches[subject].signal;
    const Verdict verdict = signal.add(run.counts_per_frame, limits.signal_share);
    report(AlertKind::signal_lost, subject, verdict, "the third such run in a row, a frame holds ",
           decimals(run.counts_per_frame, 0), " counts instead of about ",
           decimals(signal.usual, 0), ".");
  }
  for (const StandardSighting& standard : run.standards) {
    const std::string subject = subject_of(run.setting, standard.name);
    StandardWatch& watch = state_.watches[subject];
    if (run.expects_signal) {
      const Verdict verdict = watch.signal.add(standard.intensity_per_frame, limits.signal_share);
      report(
          AlertKind::signal_lost, subject, verdict, "the third such run in a row, ", standard.name,
          watch.signal.usual == 0
              ? " has yet to be found; check its formula and adduct."
              : concat(" has ", decimals(standard.intensity_per_frame, 0),
                       " counts a frame instead of about ", decimals(watch.signal.usual, 0), "."));
    }
    if (standard.intensity_per_frame <= 0) continue;
    const double mass_allowance = limits.mass_shift_ppm / 3;
    const bool overruled = run.drift.ccs_percent && std::abs(run.drift.mass_ppm) < mass_allowance &&
                           watch.mass.learnt() &&
                           std::abs(standard.mass_error_ppm - watch.mass.centre()) > mass_allowance;
    if (!overruled) {
      const Verdict mass =
          watch.mass.add(standard.mass_error_ppm, limits.mass_shift_ppm, limits.baseline_runs);
      judge_drift(draft(AlertKind::mass_drift, subject, run, "the mass error of ", standard.name,
                        " is ", with_sign(standard.mass_error_ppm, 1), " ppm; it used to be ",
                        with_sign(watch.mass.centre(), 1), " ppm."),
                  mass);
    }
    watch_ccs(run, standard, limits);
  }
}

void Monitor::watch_ccs(const RunSummary& run, const StandardSighting& standard,
                        const AlertLimits& limits) {
  if (!standard.ccs_a2) return;
  const bool stepped = !run.stepped_fields.empty();
  const std::string subject =
      subject_of(run.setting, stepped ? standard.name + ", " + run.stepped_fields : standard.name);
  StandardWatch& watch = state_.watches[subject];
  const double shift = limits.ccs_shift_percent;
  // A stepped field rests on the tube's length, and need not match a stated CCS so closely.
  const auto expected = stepped ? std::nullopt : take_expectation(watch, standard, shift);
  if (watch.ccs.baseline.empty()) watch.first_seen_unix_s = run.setting.unix_s;
  const double level = level_of(*standard.ccs_a2);
  const double usual = watch.ccs.usual(shift, expected).value_or(level);
  const double others = run.drift.ccs_percent.value_or(0);
  if (run.drift.overrules_standards() && std::abs(level - usual - others) > shift / 3) return;
  const bool learnt = watch.ccs.learnt() || !expected;
  if (!stepped)
    note_time(watch, std::abs(level - usual) < (learnt ? 0.6 : 1) * shift, run.setting.unix_s);
  const bool shared = std::abs(others) > shift / 3;
  judge_drift(draft(AlertKind::ccs_drift, subject, run, "the CCS of ", standard.name, " is ",
                    decimals(*standard.ccs_a2, 2), " Å², ", with_sign(level - usual, 2),
                    "% from its ", learnt ? "usual " : "expected ",
                    decimals(std::exp(usual / 100), 2), ", and the runs before lean the same way",
                    shared ? "; " + movement_of(run.drift) : "", "."),
              watch.ccs.add(level, shift, limits.baseline_runs, expected),
              shared ? run.drift.pattern : DriftPattern::unknown);
}

bool Monitor::knows(const Setting& setting, const StandardSighting& standard,
                    const AlertLimits& limits) const {
  const auto found = state_.watches.find(subject_of(setting, standard.name));
  if (found == state_.watches.end()) return false;
  StandardWatch watch = found->second;
  take_expectation(watch, standard, limits.ccs_shift_percent);
  return !watch.ccs.baseline.empty();
}

std::optional<double> Monitor::usual_ccs_a2(const Setting& setting,
                                            const StandardSighting& standard,
                                            const AlertLimits& limits) const {
  const auto found = state_.watches.find(subject_of(setting, standard.name));
  StandardWatch watch = found != state_.watches.end() ? found->second : StandardWatch{};
  const auto expected = take_expectation(watch, standard, limits.ccs_shift_percent);
  const auto usual = watch.ccs.usual(limits.ccs_shift_percent, expected);
  return usual ? std::optional(std::exp(*usual / 100)) : std::nullopt;
}

void Monitor::date_change(Calibration& fresh, const Calibration& previous) const {
  const std::string prefix = subject_of(fresh.setting) + ", ";
  for (const auto& [subject, watch] : state_.watches) {
    if (!subject.starts_with(prefix) || watch.usual_until_unix_s < fresh.unchanged_until_unix_s)
      continue;
    // A baseline that was learnt since then, and never left, may lie on either side of the change.
    const bool expected = watch.expected_ccs_a2 && watch.expected_ccs_a2 != watch.overruled_ccs_a2;
    if (!expected && !watch.shifted_from_unix_s &&
        watch.first_seen_unix_s >= previous.setting.unix_s)
      continue;
    fresh.unchanged_until_unix_s = watch.usual_until_unix_s;
    fresh.changed_from_unix_s = watch.shifted_from_unix_s;
  }
}

void Monitor::watch_calibration(const RunSummary& run, const AlertLimits& limits) {
  const auto report = [&](AlertKind kind, Verdict verdict, const auto&... evidence) {
    judge(draft(kind, subject_of(run.setting), run, evidence..., "."), verdict);
  };
  if (run.calibration == nullptr) {
    if (!run.why_no_calibration.empty()) {
      report(AlertKind::calibration_missing, Verdict::bad, run.why_no_calibration);
    }
    return;
  }
  const Calibration& calibration = *run.calibration;
  report(AlertKind::calibration_missing, Verdict::good);
  // An alert from a run of unknown polarity is cleared by a good run of either polarity.
  Setting unsigned_setting = run.setting;
  unsigned_setting.polarity = Polarity::unknown;
  judge(draft(AlertKind::calibration_missing, subject_of(unsigned_setting), run), Verdict::good);
  const std::string off = decimals(100 * calibration.curve.relative_sd, 2) + "%";
  report(AlertKind::calibration_poor, calibration.poor ? Verdict::bad : Verdict::good,
         calibration.of_instrument()
             ? concat("its tune mix ions lie ", off, " off the instrument's own calibration")
             : concat("the calibrants of '", calibration.source, "' scatter by ", off,
                      " about their curve"));
  if (run.setting.unix_s && calibration.setting.unix_s && !run.calibration_chosen) {
    const double age_h = std::max(0.0, *run.setting.unix_s - *calibration.setting.unix_s) / 3600;
    report(AlertKind::calibration_stale, against_limit(age_h, limits.stale_after_h),
           "the calibration is ", decimals(age_h, 1), " h old");
  }
  for (const auto& [kind, verdict, evidence] : excursions(
           run.setting.conditions, calibration.setting.conditions, "the calibration", limits))
    report(kind, run.weighed(kind, verdict), evidence);
}

void Monitor::observe_open(const RunSummary& open, const Symptom& symptom) {
  const bool drift = symptom.kind == AlertKind::ccs_drift || symptom.kind == AlertKind::mass_drift;
  judge_drift(draft(symptom.kind, subject_of(open.setting, drift ? recurring_ions : ""), open,
                    symptom.evidence, "."),
              symptom.verdict);
}

void Monitor::observe(const RunSummary& run, const AlertLimits& limits) {
  watch_calibration(run, limits);
  watch_standards(run, limits);
  watch_recurring_ions(run, limits);
  if (!run.gauge_fault) return;
  judge(draft(AlertKind::gauge_fault, subject_of(run.setting), run, *run.gauge_fault, "."),
        run.gauge_fault->empty() ? Verdict::good : Verdict::bad);
}

void Monitor::observe(const RunSummary& run, Calibration& fresh, const Calibration* previous,
                      const AlertLimits& limits) {
  const std::string subject = subject_of(fresh.setting, recurring_ions);
  if (previous != nullptr) {
    const double percent = change_percent(fresh, *previous);
    judge(draft(AlertKind::calibration_changed, subject_of(fresh.setting), run,
                "the calibration gives CCS ", with_sign(percent, 2),
                "% from those of the one from '", previous->source, "'."),
          against_limit(percent, limits.calibration_change_percent));
    date_change(fresh, *previous);
    // One calibrant run against the recurring ions may itself be the fault.
    if (!fresh.poor && std::abs(percent) < limits.ccs_shift_percent / 3)
      panels_.confirm_calibration(fresh.setting);
  }
  // The remedy has been applied, and the next samples may share no ion to show that.
  const auto ions = state_.watches.find(subject);
  const bool of_single_field = ions != state_.watches.end() && ions->second.shifted_from_unix_s;
  if (fresh.poor || (fresh.effective_length() && of_single_field)) return;
  if (!fresh.effective_length()) state_.watches.erase(subject);
  for (auto& [name, watch] : state_.watches) {
    if (name.starts_with(subject_of(fresh.setting) + ", "))
      watch.ccs.above = watch.ccs.below = watch.mass.above = watch.mass.below = 0;
  }
  for (const AlertKind kind : {AlertKind::ccs_drift, AlertKind::mass_drift})
    judge(draft(kind, subject, run), Verdict::good);
}

void Monitor::withdraw(const Calibration& retired) {
  panels_.forget(retired.setting.instrument, retired.setting.polarity,
                 retired.setting.unix_s.value_or(0));
  const auto alert = std::ranges::find_if(state_.active, [&](const Alert& one) {
    return one.kind == AlertKind::calibration_changed && one.run_id == retired.run_id;
  });
  if (alert != state_.active.end()) judge(*alert, Verdict::good);
}

void Monitor::renew_baselines(const Alert& alert) {
  const bool drift = alert.kind == AlertKind::ccs_drift || alert.kind == AlertKind::mass_drift;
  const Setting setting{alert.instrument, {}, alert.polarity};
  // The alert of the recurring ions stands for the standards that moved with them.
  const bool of_all = alert.subject.ends_with(recurring_ions);
  for (auto& [subject, watch] : state_.watches) {
    const bool moved = watch.ccs.above + watch.ccs.below + watch.mass.above + watch.mass.below > 0;
    if (subject == alert.subject || (drift && subject == subject_of(setting, recurring_ions)) ||
        (of_all && moved && subject.starts_with(subject_of(setting) + ", ")))
      watch = {.overruled_ccs_a2 = watch.expected_ccs_a2};
  }
  if (drift) panels_.forget(alert.instrument, alert.polarity);
}

bool Monitor::acknowledge(std::uint64_t id, bool new_baseline, double unix_s) {
  const auto alert = std::ranges::find(state_.active, id, &Alert::id);
  if (alert == state_.active.end()) return false;
  const bool fresh = !std::exchange(alert->acknowledged, true);
  // Nothing but the operator can end an alert about what has happened once.
  if (new_baseline || alert->kind == AlertKind::store_damaged ||
      alert->kind == AlertKind::run_failed) {
    renew_baselines(*alert);
    judge({.kind = alert->kind, .subject = alert->subject, .raised_unix_s = unix_s}, Verdict::good);
  } else if (fresh) {
    changes_.push_back(*alert);
  }
  return true;
}

bool Monitor::doubts(const std::string& instrument, Polarity polarity) const {
  return std::ranges::any_of(
      state_.active, [&](const Alert& alert) { return taints(alert, instrument, polarity); });
}

bool Monitor::bars_learning(const RunSummary& run) const {
  const auto bars = [&](const Alert& alert) {
    // A change that the samples showed too is the instrument's, and the new calibration is right.
    const bool explained = alert.kind == AlertKind::calibration_changed &&
                           (alert.acknowledged ||
                            (run.calibration != nullptr && run.calibration->changed_from_unix_s));
    return !explained && taints(alert, run.setting.instrument, run.setting.polarity);
  };
  const auto leans = [&](const StandardSighting& standard) {
    const auto watch = state_.watches.find(subject_of(run.setting, standard.name));
    return watch != state_.watches.end() && watch->second.mass.above + watch->second.mass.below > 0;
  };
  return std::ranges::any_of(state_.active, bars) ||
         (!run.drift.ccs_percent && std::ranges::any_of(run.standards, leans));
}

bool Monitor::is_adrift(const Setting& setting) const {
  return std::ranges::any_of(state_.active, [&](const Alert& alert) {
    return alert.kind == AlertKind::ccs_drift && alert.instrument == setting.instrument &&
           alert.raised_unix_s <= setting.unix_s.value_or(alert.raised_unix_s);
  });
}

std::vector<Alert> Monitor::take_changes() {
  return std::exchange(changes_, {});
}

}  // namespace driftd
