#include "acquisition/summing/step_series.hpp"

#include <algorithm>
#include <utility>

#include "acquisition/fields/step_conditions.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_waiting_points = 4'000'000;
constexpr std::size_t most_waiting_frames = 256;
constexpr std::size_t most_moments = 8192;
constexpr std::size_t longest_trace = 512;
// A field that never settles would otherwise make a step, with its ions, of every frame.
constexpr std::size_t most_steps = 256;

}  // namespace

StepSeries::StepSeries(const RunInfo& info, const AnalysisSettings& settings, RunDecoder& decoder,
                       const ConditionLog& log, Closing closing)
    : info_(info),
      settings_(settings),
      decoder_(decoder),
      log_(log),
      closing_(std::move(closing)) {}

void StepSeries::add(Frame frame) {
  if (++seen_ <= info_.trim_first || frame.settling) return;
  const Conditions& own = frame.conditions;
  if ((!own.pressure_torr && !info_.stated.pressure_torr) ||
      (!own.temperature_c && !info_.stated.temperature_c)) {
    unread_until_s_ = frame.start_s + frame.duration_s;
  }
  waiting_.push_back(std::move(frame));
  release(false);
}

void StepSeries::release_waiting() {
  release(false);
}

void StepSeries::release(bool all) {
  std::size_t points = 0;
  for (const Frame& frame : waiting_) points += frame.counts.points();
  while (waiting_.size() > info_.trim_last) {
    Frame& frame = waiting_.front();
    ConditionLog::Field field{frame.conditions};
    if (!field_level(frame.conditions)) {
      field =
          log_.field_over(frame.start_s, frame.start_s + frame.duration_s, tracker_.tolerance());
    }
    const bool room = points < most_waiting_points && waiting_.size() < most_waiting_frames;
    if (field.awaited && !field.changing && room && !all) break;
    points -= frame.counts.points();
    if (field.changing && frame.step == 0) {
      ++unsettled_;
    } else {
      place(std::move(frame), field.conditions);
    }
    waiting_.pop_front();
  }
}

StepSeries::Entry& StepSeries::entry_for(const Frame& frame, std::optional<double> level) {
  Entry* last = entries_.empty() ? nullptr : &entries_[reach_.step - 1];
  const std::uint32_t declared_before = std::exchange(declared_step_, frame.step);
  if (last != nullptr && frame.step > 0 && frame.step == declared_before) return *last;
  const Movement movement = last != nullptr ? last->sum.movement_to(frame) : Movement{};
  const bool jumped = frame.step == 0 && tracker_.likely_step(level) && movement.jumped();
  const std::size_t index = tracker_.place(level, jumped || (last != nullptr && frame.step > 0));
  if (index == entries_.size()) {
    Entry& entry = entries_.emplace_back();
    entry.step = {static_cast<std::uint32_t>(index + 1), frame.start_s};
    entry.evidence = {.level = level.value_or(0), .declared = frame.step > 0, .on_entry = movement};
    entry.jumped = jumped && level && last != nullptr && last->has_field;
    open_.push_back(index);
  }
  if (last != nullptr && last != &entries_[index]) {
    last->evidence.on_exit = movement;
    for (std::size_t later = index + 1; later < entries_.size(); ++later)
      entries_[later].evidence.interrupts = true;
  }
  std::erase_if(open_, [&](std::size_t other) {
    if (!tracker_.open(other)) close(entries_[other]);
    return !tracker_.open(other);
  });
  return entries_[index];
}

void StepSeries::place(Frame frame, const Conditions& field) {
  if (entries_.size() == most_steps) {
    ++overflow_;
    return;
  }
  Entry& entry = entry_for(frame, field_level(field));
  reach_ = {frame.number, entry.step.number};
  entry.step.end_s = frame.start_s + frame.duration_s;
  if (entry.step.number > 1 && frame.step == 0 && settings_.settle_s > 0 &&
      frame.start_s < entry.step.start_s + settings_.settle_s) {
    return;
  }
  if (!entry.sum.fits(frame, decoder_)) {
    ++misfits_;
    return;
  }
  entry.evidence.frames = ++entry.step.frames;
  entry.has_field = entry.has_field || field_level(field);
  entry.step.acquired_s += frame.duration_s;
  entry.evidence.seconds += std::max(frame.duration_s, 1e-6);
  const double counts = frame.counts.total();
  entry.counts += counts;
  entry.accumulations += frame.accumulations;
  Conditions conditions = frame.conditions;
  fill_gaps(conditions, field);
  entry.moments.push_back(
      {frame.start_s + frame.duration_s / 2, frame.duration_s, counts + 1, conditions});
  entry.sum.add(std::move(frame), decoder_);
  extend_trace(entry.moments.back());
  if (entry.moments.size() == most_moments) settle_conditions();
}

void StepSeries::extend_trace(const FrameMoment& moment) {
  if (traced_++ % trace_stride_ != 0) return;
  trace_.push_back(moment);
  if (trace_.size() < longest_trace) return;
  for (std::size_t i = 0; i < longest_trace / 2; ++i) trace_[i] = trace_[2 * i];
  trace_.resize(longest_trace / 2);
  trace_stride_ *= 2;
}

void StepSeries::close(Entry& entry) {
  closing_(entry.step.number);
  entry.sum.close(decoder_);
  completed_.push_back(entry.step.number);
}

void StepSeries::finish() {
  release(true);
  waiting_.clear();
  for (const std::size_t index : std::exchange(open_, {})) close(entries_[index]);
}

ConditionMean StepSeries::mean_of(const Entry& entry) const {
  ConditionMean mean = entry.settled;
  for (const FrameMoment& moment : entry.moments) {
    // A stated field is applied later, so that a stepped field still shows in the readback.
    Conditions conditions{{}, {}, info_.stated.pressure_torr, info_.stated.temperature_c};
    fill_gaps(conditions, moment.conditions);
    if (!field_level(conditions)) {
      fill_gaps(conditions, log_.field_over(moment.time_s, moment.time_s, 1).conditions);
    }
    // A frame that sums a long time is not described by the readings at its middle alone.
    const bool whole = conditions.pressure_torr && conditions.temperature_c;
    const int slices = whole ? 1 : static_cast<int>(std::clamp(moment.duration_s / 2, 1.0, 15.0));
    for (int i = 0; i < slices; ++i) {
      Conditions slice = conditions;
      fill_gaps(slice, log_.gas_at(moment.time_s + ((i + 0.5) / slices - 0.5) * moment.duration_s));
      mean.add(slice, moment.weight / slices);
    }
  }
  mean.settle();
  return mean;
}

void StepSeries::settle_conditions() {
  for (Entry& entry : entries_) {
    entry.settled = mean_of(entry);
    entry.moments = {};
  }
}

Step StepSeries::step_of(const Entry& entry) const {
  Step step = entry.step;
  const ConditionMean mean = mean_of(entry);
  step.conditions = mean.mean();
  if (std::string why = mean.implausible(); !why.empty()) step.note = std::move(why);
  return step;
}

std::vector<Step> StepSeries::steps() const {
  std::vector<StepEvidence> evidence;
  std::vector<Step> steps;
  for (const Entry& entry : entries_) {
    evidence.push_back(entry.evidence);
    steps.push_back(step_of(entry));
  }
  const std::vector<bool> held = held_steps(evidence);
  for (std::size_t i = 0; i < steps.size(); ++i) steps[i].held = held[i];
  // If arrival times jumped while the readback stayed the same, only the longest stretch is kept:
  // it is likeliest to have had that field.
  for (std::size_t i = 1, longest = 0; i < steps.size(); ++i) {
    const bool longer = evidence[i].seconds > evidence[longest].seconds;
    if (entries_[i].jumped) steps[longer ? longest : i].held = false;
    if (!entries_[i].jumped || longer) longest = i;
  }
  return steps;
}

std::vector<Step> StepSeries::take_completed() {
  if (completed_.empty()) return {};
  const std::vector<Step> all = steps();
  std::vector<Step> done;
  for (const std::uint32_t number : std::exchange(completed_, {})) done.push_back(all[number - 1]);
  return done;
}

double StepSeries::scan_period_ms() const {
  double period_ms = 0;
  for (const Entry& entry : entries_)
    period_ms = std::max(period_ms, entry.sum.axes().scan_period_ms);
  return period_ms;
}

void StepSeries::describe_conditions(Results& results) const {
  if (2 * unsettled_ > seen_) {
    results.doubt_gauges(
        Flag::conditions_implausible,
        concat(unsettled_, " of ", seen_,
               " frames are left out: by its readings, the field changed during them; "
               "check that those are on the frames' clock"));
  }
  if (entries_.empty()) return;
  const double start_s = entries_.front().step.start_s;
  const double end_s = entries_.back().step.end_s;
  results.readings_rejected = log_.outliers(start_s, end_s);
  bool unread = false;
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (entries_[i].jumped) {
      results.doubt_gauges(
          Flag::conditions_implausible,
          "arrival times jump while the field's readback stays the same, as when it lags; only "
          "the longest stretch at each field is used");
    }
    const Step& step = results.steps[i];
    if (!step.held) {
      // A short step inside a longer one is a faulty readback, so its frames count as rejected.
      if (entries_[i].evidence.interrupts) results.readings_rejected += step.frames;
      continue;
    }
    if (unread_until_s_) warn_of_silence(log_, step, results);
    const ConditionMean mean = mean_of(entries_[i]);
    results.readings_rejected += mean.outliers();
    unread = unread || (!step.conditions.pressure_torr && !step.conditions.temperature_c);
    if (const Quantity* quantity = mean.unsteady()) {
      results.doubt_gauges(Flag::conditions_implausible, concat("the values of ", quantity->name,
                                                                " disagree within one field step"));
    }
  }
  warn_of_readings(log_, unread, start_s, end_s, results);
}

void StepSeries::describe(Results& results) const {
  describe_conditions(results);
  for (const Step& step : results.steps) results.frames += step.held ? step.frames : 0;
  results.frames_left_out = seen_ - results.frames - static_cast<std::uint32_t>(waiting_.size());
  for (const Entry& entry : entries_) {
    results.total_counts += entry.counts;
    results.full_scale += decoder_.full_scale() * entry.accumulations;
    const Axes& axes = entry.sum.axes();
    if (axes.bins > 0) results.highest_mz = std::max(results.highest_mz, axes.mz_at(axes.bins));
  }
  for (FrameMoment moment : trace_) {
    fill_gaps(moment.conditions, log_.gas_at(moment.time_s));
    results.trace.push_back({moment.time_s, moment.conditions});
  }
  if (misfits_ > 0) {
    results.warn(concat(misfits_,
                        " frames are left out: their number of scans or their scan "
                        "period differs from that of the frames before them"));
  }
  if (overflow_ > 0) {
    results.warn(
        concat(overflow_, " frames are left out: the field took more than ", most_steps, " steps"));
  }
  if (misfits_ + overflow_ > 0) results.flags.set(Flag::incomplete_run);
}

}  // namespace driftd
