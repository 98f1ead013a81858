#include "acquisition/chromatography/chromatograph.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chromatography/traces/constants.hpp"
#include "acquisition/fields/step_conditions.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_readings = 512;

void doubt_if_implausible(const std::string& why, Results& results) {
  if (!why.empty()) results.doubt_gauges(Flag::conditions_implausible, why + ", and is not used");
}

}  // namespace

Chromatograph::Channel::Channel(Chromatograph& owner)
    : moments(owner.decoder_, owner.search_.workers(),
              [this, &owner](DecodedMoment decoded) { owner.trace(*this, std::move(decoded)); }) {}

void Chromatograph::add(Frame frame) {
  Channel* channel = &precursors_;
  keep_in_order(frame, clock_s_);
  duty_.add(frame);
  if (frame.kind == FrameKind::fragment) {
    const auto energy_ev = energy_of(frame);
    if (!fragments_.contains(energy_ev) && fragments_.size() == most_energies) {
      return totals_.warn(concat("only the first ", most_energies, " collision energies are used"));
    }
    channel = &fragments_.try_emplace(energy_ev, *this, energy_ev).first->second;
  } else if (frame.kind != FrameKind::precursor || ++seen_ <= info_.trim_first) {
    return;
  }
  own_gas_.add({frame.start_s + frame.duration_s / 2,
                {{}, {}, frame.conditions.pressure_torr, frame.conditions.temperature_c}});
  if (own_gas_.full()) own_gas_.trim();
  window_s_ = moment_length_s(frame, settings_);
  channel->moments.add(std::move(frame), window_s_);
}

void Chromatograph::trace(Channel& channel, DecodedMoment decoded) {
  const Moment& moment = decoded.moment;
  const Axes& axes = decoded.sum.axes;
  const Catalogue catalogue = search_.catalogue(decoded.sum, 1);
  channel.tracer.add(moment, window_s_, std::move(decoded.frames), decoded.sum, catalogue,
                     search_.workers());
  if (&channel != &precursors_) return;
  if (!info_.lock_masses.empty()) locks_.sight(catalogue.ions(axes));
  totals_.frames += moment.frames;
  totals_.total_counts += decoded.total_counts;
  totals_.highest_mz = axes.mz_at(axes.bins);
  totals_.full_scale = decoder_.full_scale() * decoded.accumulations * moment.frames;
  doubt_if_implausible(decoded.implausible, totals_);
  if (totals_.trace.size() < most_readings)
    totals_.trace.push_back({(moment.start_s + moment.end_s) / 2, moment.conditions});
  release(precursors_.tracer.settled_s());
}

void Chromatograph::release(double settled_s) {
  std::ranges::move(precursors_.tracer.take(settled_s), std::back_inserter(held_));
  for (auto& [energy_ev, channel] : fragments_) {
    const double own_s = std::isinf(settled_s) ? settled_s : channel.tracer.settled_s();
    channel.sorter.add(channel.tracer.take(own_s));
    // Frames of this energy may have stopped coming.
    settled_s =
        std::min(settled_s, std::max(own_s, clock_s_ - 2 * lc::waiting_moments * window_s_));
  }
  // A fragment's top, and that of a rival precursor, may lie a peak's width later.
  const double due_s = fragments_.empty() ? INFINITY : settled_s - 2 * window_s_;
  const auto waiting = std::ranges::stable_partition(held_, [&](const Feature& feature) {
    return feature.elution.value_or(Elution{}).retention_s <= due_s;
  });
  const auto due = held_.size() - waiting.size();
  if (due == 0 && std::isfinite(settled_s) && !held_.empty()) return;
  for (auto& [energy_ev, channel] : fragments_)
    channel.sorter.assign(held_, due, clock_s_ - 12 * window_s_);
  for (Feature& feature : std::span(held_).first(due)) {
    if (auto& own = feature.elution)
      own->other_frames_ratio = duty_.ratio_at(own->retention_s, own->fwhm_s);
  }
  std::move(held_.begin(), waiting.begin(), std::back_inserter(ready_));
  held_.erase(held_.begin(), waiting.begin());
}

void Chromatograph::finish() {
  for (auto& [energy_ev, channel] : fragments_) channel.moments.close();
  precursors_.moments.close();
  for (auto& [energy_ev, channel] : fragments_) channel.tracer.finish();
  precursors_.tracer.finish();
  release(INFINITY);
}

Step Chromatograph::step_of(const Moment& moment, Results& results) const {
  Step step{moment.number, moment.start_s, moment.end_s, moment.frames, moment.conditions};
  const double time_s = (moment.start_s + moment.end_s) / 2;
  if (own_gas_.outliers(moment.start_s, moment.end_s) > 0) {
    step.conditions.pressure_torr = step.conditions.temperature_c = std::nullopt;
    fill_gaps(step.conditions, own_gas_.gas_at(time_s));
  }
  fill_gaps(step.conditions, log_.gas_at(time_s));
  fill_gaps(step.conditions, log_.field_over(time_s, time_s, 1).conditions);
  ConditionMean plausible;
  plausible.add(step.conditions, 1);
  plausible.settle();
  doubt_if_implausible(plausible.implausible(), results);
  step.conditions = plausible.mean();
  complete_conditions(step.conditions, info_.stated, results.tube_length_cm);
  return step;
}

void Chromatograph::hand_over(Results& results) {
  results.chromatographic = true;
  results.frames = std::exchange(totals_.frames, 0);
  results.total_counts = std::exchange(totals_.total_counts, 0);
  results.trace = std::exchange(totals_.trace, {});
  results.flags.add(std::exchange(totals_.flags, {}));
  results.gauge_faults = std::exchange(totals_.gauge_faults, {});
  results.other_frames_ratio = duty_.ratio();
  results.highest_mz = totals_.highest_mz;
  results.full_scale = totals_.full_scale;
  for (const std::string& warning : totals_.warnings) results.warn(warning);
  if (seen_ == 0) results.reason = "the run has no precursor frames";

  std::map<std::uint32_t, Step> steps;
  std::ranges::stable_sort(ready_, {}, [](const Feature& feature) { return feature.ion.mz; });
  for (Feature& feature : std::exchange(ready_, {})) {
    steps.try_emplace(feature.moment.number, step_of(feature.moment, results));
    results.rows.push_back({.ion = std::move(feature.ion),
                            .step = feature.moment.number,
                            .elution = feature.elution,
                            .spectra = std::move(feature.spectra)});
  }
  for (auto& entry : steps) results.steps.push_back(std::move(entry.second));
  if (!steps.empty()) last_step_ = results.steps[results.steps.size() / 2];
  const double from_s = std::exchange(counted_until_s_, clock_s_);
  results.readings_rejected = own_gas_.outliers(from_s, clock_s_) + log_.outliers(from_s, clock_s_);
  const Conditions& gas = last_step_.conditions;
  warn_of_readings(log_, !steps.empty() && !gas.pressure_torr && !gas.temperature_c,
                   last_step_.start_s, last_step_.end_s, results);
  if (!steps.empty() && !own_gas_.gas_span_s()) warn_of_silence(log_, last_step_, results);
  results.setting.conditions = last_step_.conditions;
  if (results.setting.unix_s) *results.setting.unix_s += last_step_.start_s;
}

}  // namespace driftd
