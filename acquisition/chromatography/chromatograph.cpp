#include "acquisition/chromatography/chromatograph.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/fields/step_conditions.hpp"

namespace driftd {
namespace {

constexpr std::uint32_t most_window_frames = 16;
constexpr std::size_t most_readings = 512;
constexpr double usual_window_s = 2.5;
// Slow frames go with broad peaks, and one frame alone shows too few isotopes to give a charge. So
// a window holds three frames, with half a frame more for the pauses between them.
constexpr double usual_window_frames = 3.5;

}  // namespace

bool Chromatograph::belongs(const Channel& channel, const Frame& frame) const {
  if (channel.frames.empty()) return true;
  const Frame& first = channel.frames.front();
  const double bins = frame.axes.bins;
  return channel.block.accepts(frame, most_window_frames) &&
         frame.start_s + frame.duration_s - first.start_s <= window_s_ &&
         std::abs(first.axes.bin_at(frame.axes.mz_at(bins)) - bins) < 0.5 &&
         std::abs(first.axes.scan_period_ms / frame.axes.scan_period_ms - 1) < 0.002;
}

void Chromatograph::add(Frame frame) {
  Channel* channel = &precursors_;
  if (frame.kind == FrameKind::fragment) {
    const auto energy_ev = energy_of(frame);
    if (!fragments_.contains(energy_ev) && fragments_.size() == most_energies) {
      return totals_.warn(concat("only the first ", most_energies, " collision energies are used"));
    }
    channel = &fragments_.try_emplace(energy_ev, energy_ev).first->second;
  } else if (frame.kind != FrameKind::precursor || ++seen_ <= info_.trim_first) {
    return;
  }
  // Some files give every frame the same start.
  frame.start_s = std::max(frame.start_s, clock_s_);
  clock_s_ = frame.start_s + std::max(frame.duration_s / 2, 1e-3);
  own_gas_.add({frame.start_s + frame.duration_s / 2,
                {{}, {}, frame.conditions.pressure_torr, frame.conditions.temperature_c}});
  if (own_gas_.full()) own_gas_.trim();
  window_s_ = settings_.lc_window_s.value_or(
      std::max(usual_window_s, usual_window_frames * frame.duration_s));
  if (!belongs(*channel, frame)) close_window(*channel);
  channel->block.add(frame, decoder_.study(frame));
  const double now_s = frame.start_s;
  const bool full = frame.duration_s * 2 > window_s_;
  channel->frames.push_back(std::move(frame));
  if (full) close_window(*channel);
  release(now_s);
}

void Chromatograph::close_window(Channel& channel) {
  if (channel.frames.empty()) return;
  const SteadyBlock block = std::exchange(channel.block, {});
  Window window{.frames = std::exchange(channel.frames, {}),
                .counts_per_ion = block.detector().counts_per_ion};
  const bool multiplexed = !decoder_.encoding().sequence.empty();
  Sums sums = multiplexed ? Sums{} : sum_of(Sums{}, block.counts());
  Sums clipped = multiplexed ? Sums{} : sum_of(Sums{}, block.clipped());
  ConditionMean conditions;
  for (Frame& frame : window.frames) {
    conditions.add(frame.conditions, 1);
    if (!multiplexed) continue;
    auto plain = decoder_.decode(window.frames.size() == 1 ? block.counts() : frame.counts, block);
    decoder_.note_packets(plain.packets, true);
    sums = sum_of(sums, plain.counts);
    clipped = sum_of(clipped, plain.clipped);
    frame.counts = std::move(plain.counts);
  }
  conditions.settle();
  const Frame& last = window.frames.back();
  window.moment = {++channel.windows, window.frames.front().start_s, last.start_s + last.duration_s,
                   static_cast<std::uint32_t>(window.frames.size()), conditions.mean()};
  SummedFrames summed{{}, std::move(clipped), last.axes, window.counts_per_ion};
  decoder_.note_undecoded(block.counts(), summed.undecoded);
  summed.denoised = decoder_.denoised();
  summed.take(sums, true);
  window.ions = search_.find(Signal(std::move(summed)));
  if (&channel == &precursors_) {
    locks_.sight(window.ions);
    totals_.frames += window.moment.frames;
    totals_.total_counts += block.counts().total();
    totals_.highest_mz = last.axes.mz_at(last.axes.bins);
    totals_.full_scale = decoder_.full_scale() * last.accumulations * window.moment.frames;
    if (conditions.implausible() != nullptr) totals_.flags.set(Flag::conditions_implausible);
    if (totals_.trace.size() < most_readings)
      totals_.trace.push_back({last.start_s, conditions.mean()});
  }
  channel.tracer.add(std::move(window));
}

void Chromatograph::release(double now_s) {
  std::vector<Feature> eluted = precursors_.tracer.take();
  const bool news = !eluted.empty();
  std::ranges::move(eluted, std::back_inserter(held_));
  // A fragment's feature is complete up to three windows after its end.
  const double settled_s = fragments_.empty() ? INFINITY : now_s - 5 * window_s_;
  if (!news && now_s < checked_s_ + 2 * window_s_) return;
  checked_s_ = now_s;
  const auto waiting = std::ranges::stable_partition(
      held_, [&](const Feature& feature) { return feature.elution.end_s <= settled_s; });
  const auto due = held_.size() - waiting.size();
  for (auto& [energy_ev, channel] : fragments_) {
    channel.sorter.add(channel.tracer.take());
    channel.sorter.assign(held_, due, now_s - std::max(60.0, 12 * window_s_));
  }
  std::move(held_.begin(), waiting.begin(), std::back_inserter(ready_));
  held_.erase(held_.begin(), waiting.begin());
}

void Chromatograph::finish() {
  close_window(precursors_);
  precursors_.tracer.finish();
  for (auto& [energy_ev, channel] : fragments_) {
    close_window(channel);
    channel.tracer.finish();
  }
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
  if (plausible.implausible() != nullptr) results.flags.set(Flag::conditions_implausible);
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
