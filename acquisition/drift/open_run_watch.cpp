#include "acquisition/drift/open_run_watch.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// A gauge's median over so many values outvotes two wrong ones in a row.
constexpr std::size_t values_kept = 5;
constexpr double same_field_share = 0.002;
constexpr double steady_gas_share = 0.001;
// The part of an arrival time that may not follow the gas.
constexpr double gas_doubt = 0.25;
// A field step moves the peaks by more, and its readback may be late.
constexpr double least_step_percent = 2.5;
// What the tallest peaks of a sound run wander by, as they saturate more or less.
constexpr double peak_wander_percent = 0.05;
constexpr double peak_wander_ppm = 5;

}  // namespace

OpenRunWatch::OpenRunWatch(const RunInfo& info, Setting setting, const AnalysisSettings& settings,
                           const Registry& registry)
    : info_(info),
      setting_(std::move(setting)),
      settings_(settings),
      registry_(registry),
      may_step_(info.inlet == Inlet::single && (info.tube_length_cm || settings.tube_length_cm)),
      stepped_(info.planned_fields.size() > 1) {}

void OpenRunWatch::hear(const Conditions& conditions, double time_s) {
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    const Quantity& quantity = quantities[i];
    const auto value = conditions.*quantity.value;
    if (!value || !quantity.plausible(*value)) continue;
    latest_.*quantity.value = value;
    // What a run states replaces its gauges, which may then be in any state.
    if (info_.stated.*quantity.value) continue;
    values_[i].push_back(*value);
    if (values_[i].size() > values_kept) values_[i].pop_front();
    if (quantity.value == &Conditions::pressure_torr) gas_heard_s_ = time_s;
  }
}

Conditions OpenRunWatch::steady(std::size_t fewest) const {
  Conditions medians;
  for (std::size_t i = 0; i < quantities.size(); ++i) {
    if (values_[i].size() >= fewest)
      medians.*quantities[i].value = median(std::vector(values_[i].begin(), values_[i].end()));
  }
  return medians;
}

void OpenRunWatch::add(const Reading& reading) {
  hear(reading.conditions, reading.time_s);
  if (clock_s_) judge_gauges();
}

void OpenRunWatch::add(const Frame& frame, const std::string& sequence) {
  if (frame.kind != FrameKind::precursor || frame.settling) return;
  setting_.ramp = frame.axes.ramp;
  clock_s_ = frame.start_s + frame.duration_s;
  hear(frame.conditions, *clock_s_);
  judge_gauges();
  // Each injection is checked as it ends.
  if (info_.inlet != Inlet::injections) follow_peaks(frame, sequence);
}

void OpenRunWatch::choose_reference() {
  if (std::exchange(calibrations_known_, registry_.all().size()) == registry_.all().size()) return;
  calibration_.reset();
  calibrated_ = {};
  if (info_.sample.role == Role::calibrant || info_.stated_calibration ||
      (!info_.calibrants.empty() && info_.inlet != Inlet::injections))
    return;
  // Without the gas, since a calibration that refuses it is the very one to compare it with.
  Setting asked = setting_now();
  asked.conditions = {latest_.field_v_per_cm, latest_.drift_voltage_v};
  for (const bool at_its_field : {true, false}) {
    const auto chosen = registry_.choose({asked, CalibrationModel::automatic, info_.calibrant_runs},
                                         settings_.registry);
    asked.conditions = {};
    if (chosen.calibrations.empty()) continue;
    calibrated_ = heaviest(chosen.calibrations).setting.conditions;
    if (at_its_field) calibration_ = heaviest(chosen.calibrations);
    if (!at_its_field) calibrated_.field_v_per_cm = calibrated_.drift_voltage_v = std::nullopt;
    return;
  }
}

void OpenRunWatch::judge_gauges() {
  const Conditions now = steady(values_kept);
  if (now == Conditions{}) return;
  choose_reference();
  fill_gaps(first_, now);
  Conditions own;
  for (const Quantity& quantity : quantities) {
    if (!(calibrated_.*quantity.value)) own.*quantity.value = first_.*quantity.value;
  }
  if (field_ratio(now, calibrated_)) own.field_v_per_cm = own.drift_voltage_v = std::nullopt;
  const double field_change = std::abs(field_ratio(now, first_).value_or(1) - 1);
  stepped_ = stepped_ || (may_step_ && field_change > settings_.registry.max_field_difference);
  for (const auto& [then, when] :
       {std::pair(calibrated_, "the calibration"), {own, "the run's start"}}) {
    for (Symptom& symptom : excursions(now, then, when, settings_.alerts)) {
      if (symptom.kind == AlertKind::field_excursion &&
          (stepped_ || (may_step_ && !calibration_))) {
        if (!lasting().contains(symptom.kind)) continue;
        symptom.verdict = Verdict::good;
      }
      note(std::move(symptom));
    }
  }
}

void OpenRunWatch::restart_peaks() {
  peaks_ = {};
  block_start_s_.reset();
  start_density_.reset();
}

void OpenRunWatch::follow_peaks(const Frame& frame, const std::string& sequence) {
  const bool same_field =
      step_and_field_ && step_and_field_->first == frame.step &&
      std::abs(field_ratio(latest_, step_and_field_->second).value_or(1) - 1) < same_field_share;
  // The first frame of a field may not have settled, and is often the only one.
  if (!same_field) {
    stepped_ = stepped_ || (step_and_field_ && step_and_field_->first != frame.step);
    step_and_field_ = {frame.step, latest_};
    return restart_peaks();
  }
  fill_gaps(step_and_field_->second, latest_);
  choose_reference();
  // A run that can get no CCS has none to drift.
  if (!calibration_ && !may_step_ && !info_.stated_calibration && info_.calibrants.empty()) return;
  if (!block_start_s_) block_start_s_ = frame.start_s;
  peaks_.add(frame, sequence);
  if (!peaks_.block_is_full()) return;
  const auto explained = explained_by_gas();
  block_start_s_.reset();
  if (const auto shift = peaks_.close_block(explained)) judge_peaks(*shift, explained.value_or(0));
}

std::optional<double> OpenRunWatch::explained_by_gas() {
  if (!gas_heard_s_) return 0;
  const auto density_of = [&](const Conditions& gauges) {
    return density_term({{}, {}, gauges.pressure_torr, gauges.temperature_c.value_or(0)})
        .value_or(1);
  };
  Conditions medians = steady(1);
  fill_gaps(medians, latest_);
  const double density = density_of(medians);
  if (gas_heard_s_ < block_start_s_ ||
      std::abs(density_of(latest_) / density - 1) > steady_gas_share)
    return std::nullopt;
  if (!start_density_) start_density_ = density;
  return 100 * std::log(density / *start_density_);
}

void OpenRunWatch::judge_peaks(const Landmarks::Shift& shift, double explained_percent) {
  if ((may_step_ || stepped_) && std::abs(shift.time_percent) > least_step_percent)
    return restart_peaks();
  double ccs_per_time = 1;
  double doubt_percent = gas_doubt * explained_percent;
  if (calibration_) {
    ccs_per_time =
        shift.arrival_ms * calibration_->percent_per_ms(shift.arrival_ms, 0, setting_.ramp) / 100;
    if (!calibration_->drift_tube()) doubt_percent = explained_percent;
  }
  if (!std::isfinite(ccs_per_time)) return;
  const double percent = ccs_per_time * shift.time_percent;
  const double sd = std::abs(ccs_per_time) * in_quadrature(shift.time_sd_percent, doubt_percent);
  const auto judge = [&](AlertKind kind, Verdict verdict, const auto&... evidence) {
    // A run that was off from its start is steady too, so it clears only its own alert.
    if (verdict == Verdict::bad || lasting().contains(kind))
      note({kind, verdict,
            concat("which is still being acquired, its ", shift.peaks,
                   " tallest peaks have moved by ", evidence..., " since its start")});
  };
  const AlertLimits& limits = settings_.alerts;
  judge(
      AlertKind::ccs_drift,
      ccs_.add_shift(percent, in_quadrature(2 * sd, peak_wander_percent), limits.ccs_shift_percent),
      with_sign(percent, 2), " ± ", decimals(sd, 2), "% in CCS");
  latest_percent_ = lasting().contains(AlertKind::ccs_drift) ? percent : 0;
  if (std::abs(latest_percent_) > std::abs(worst_percent_)) worst_percent_ = latest_percent_;
  if (!info_.lock_masses.empty()) return;
  judge(AlertKind::mass_drift,
        mass_.add_shift(shift.mass_ppm, in_quadrature(2 * shift.mass_sd_ppm, peak_wander_ppm),
                        limits.mass_shift_ppm),
        with_sign(shift.mass_ppm, 1), " ppm in m/z");
}

void OpenRunWatch::note(Symptom symptom) {
  if (symptom.verdict == Verdict::undecided) return;
  Verdict& known = verdicts_.try_emplace(symptom.kind, Verdict::undecided).first->second;
  if (std::exchange(known, symptom.verdict) != symptom.verdict)
    symptoms_.push_back(std::move(symptom));
}

std::set<AlertKind> OpenRunWatch::lasting() const {
  std::set<AlertKind> kinds;
  for (const auto& [kind, verdict] : verdicts_) {
    if (verdict == Verdict::bad) kinds.insert(kind);
  }
  return kinds;
}

Setting OpenRunWatch::setting_now() const {
  Setting now = setting_;
  if (now.unix_s) *now.unix_s += clock_s_.value_or(0);
  return now;
}

}  // namespace driftd
