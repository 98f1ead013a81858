#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "acquisition/drift/alert.hpp"
#include "acquisition/drift/chart.hpp"
#include "acquisition/drift/excursions.hpp"
#include "acquisition/drift/panels.hpp"
#include "acquisition/run/calibration.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

struct StandardWatch {
  Chart ccs;
  Chart mass;
  LevelWatch signal;
  /// The CCS that was last stated for it, and one that the operator has set aside.
  std::optional<double> expected_ccs_a2;
  std::optional<double> overruled_ccs_a2;
  /// The latest run in which its CCS was as usual, and the first of those since.
  std::optional<double> usual_until_unix_s;
  std::optional<double> shifted_from_unix_s;
  std::optional<double> first_seen_unix_s;

  bool operator==(const StandardWatch&) const = default;
};

/// All that the monitor remembers but its panels, so that it can be stored.
struct MonitorState {
  std::uint64_t alerts_raised = 0;
  std::vector<Alert> active;
  /// By subject.
  std::map<std::string, StandardWatch> watches;

  bool operator==(const MonitorState&) const = default;
};

/// How the internal standard looked in one run.
struct StandardSighting {
  std::string name;
  /// 0 if it was not found.
  double intensity_per_frame = 0;
  std::optional<double> ccs_a2;
  double mass_error_ppm = 0;
  /// From its target's row, which overrules what was learnt, and from a library, which does not.
  std::optional<double> stated_ccs_a2;
  std::optional<double> library_ccs_a2;
};

/// What the monitor needs of one final result.
struct RunSummary {
  std::uint64_t run_id = 0;
  /// 0 for a whole run.
  std::uint32_t part = 0;
  Sample sample;
  Setting setting;
  /// Blanks and calibrants are not expected to look like the samples around them.
  bool expects_signal = true;
  double counts_per_frame = 0;
  std::vector<StandardSighting> standards;
  /// The nearest one that it used, or null.
  const Calibration* calibration = nullptr;
  /// The user chose it for this run, and so knows its age.
  bool calibration_chosen = false;
  /// Set if it should have had one.
  std::string why_no_calibration;
  /// What was wrong with its conditions, or empty. Nothing if it had no frames to tell by.
  std::optional<std::string> gauge_fault;
  /// Empty unless its field is stepped: then the range, since such CCS depend on it.
  std::string stepped_fields;
  DriftCheck drift;
  /// The time of the calibration that the recurring ions go back to.
  std::optional<double> anchor_unix_s;
  /// The alerts that its latest frames still call for.
  std::set<AlertKind> lasting;

  /// A mean over the run may look sound although its end does not.
  [[nodiscard]] Verdict weighed(AlertKind kind, Verdict verdict) const {
    return verdict == Verdict::good && lasting.contains(kind) ? Verdict::undecided : verdict;
  }
};

/// Raises and clears alerts. Time is the runs' own, so the same runs always give the same alerts.
class Monitor {
 public:
  void restore(MonitorState state, Panels panels = {}) {
    state_ = std::move(state);
    panels_ = std::move(panels);
  }
  [[nodiscard]] const Panels& panels() const { return panels_; }
  Panels& panels() { return panels_; }
  [[nodiscard]] const MonitorState& state() const { return state_; }

  void observe(const RunSummary& run, const AlertLimits& limits);
  /// Takes what a run shows while it is being acquired. Only its names and time are looked at.
  void observe_open(const RunSummary& open, const Symptom& symptom);

  /// `previous` is the calibration that the run would have had without its own, `fresh`, or null.
  /// Notes in `fresh` what the standards and the recurring ions say of when the instrument changed.
  void observe(const RunSummary& run, Calibration& fresh, const Calibration* previous,
               const AlertLimits& limits);

  /// Forgets the ions that were learnt under a calibration, and clears the alert that it raised by
  /// disagreeing with the one before.
  void withdraw(const Calibration& retired);

  /// Raises the alert on a bad verdict unless one of its kind and subject is active, and clears
  /// that one on a good verdict. The draft's `raised_unix_s` is the time of either.
  void judge(Alert draft, Verdict verdict);

  /// With `new_baseline`, the alert also clears, and the usual values of its standard and of the
  /// recurring ions are learnt anew. Returns false if no such alert is active.
  bool acknowledge(std::uint64_t id, bool new_baseline, double unix_s);

  /// Whether an active alert puts the instrument's results in doubt.
  [[nodiscard]] bool doubts(const std::string& instrument,
                            Polarity polarity = Polarity::unknown) const;

  /// Whether an alert, or a standard whose m/z leans, keeps a run that was observed from teaching.
  [[nodiscard]] bool bars_learning(const RunSummary& run) const;

  /// Whether a `ccs_drift` that is still active was raised by that time.
  [[nodiscard]] bool is_adrift(const Setting& setting) const;

  /// What the standard's CCS should be in the next run, if anything tells.
  [[nodiscard]] std::optional<double> usual_ccs_a2(const Setting& setting,
                                                   const StandardSighting& standard,
                                                   const AlertLimits& limits) const;

  /// Whether the standard has been seen at its usual CCS.
  [[nodiscard]] bool knows(const Setting& setting, const StandardSighting& standard,
                           const AlertLimits& limits) const;

  /// The alerts that were raised, cleared or acknowledged since the last call.
  std::vector<Alert> take_changes();

 private:
  void watch_standards(const RunSummary& run, const AlertLimits& limits);
  void watch_ccs(const RunSummary& run, const StandardSighting& standard,
                 const AlertLimits& limits);
  void watch_recurring_ions(const RunSummary& run, const AlertLimits& limits);
  /// As judge, but a standard and the recurring ions raise only one alert for one drift.
  void judge_drift(Alert draft, Verdict verdict, DriftPattern pattern = DriftPattern::unknown);
  void date_change(Calibration& fresh, const Calibration& previous) const;
  void renew_baselines(const Alert& alert);
  void watch_calibration(const RunSummary& run, const AlertLimits& limits);

  MonitorState state_;
  Panels panels_;
  std::vector<Alert> changes_;
};

}  // namespace driftd
