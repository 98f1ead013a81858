#include "acquisition/summing/injection_cutter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/support/statistics.hpp"
#include "acquisition/support/wells.hpp"

namespace driftd {
namespace {

// An injection begins when the current rises this far over the lowest since the last one, and ends
// when only this part of the rise is left.
constexpr double rise = 1.6;
constexpr double remainder = 0.2;
constexpr std::size_t most_marks = 100000;

}  // namespace

Sample InjectionCutter::marked(Sample sample, std::size_t index) const {
  sample = named(std::move(sample), index);
  const std::string well = canonical_well(sample.well);
  const auto listed = std::ranges::find_if(info_.injections, [&](const Sample& row) {
    return !well.empty() && (row.plate.empty() || row.plate == sample.plate) &&
           canonical_well(row.well) == well;
  });
  if (listed == info_.injections.end()) return sample;
  if (listed->role >= Role::standard) sample.role = listed->role;
  if (listed->concentration)
    std::tie(sample.role, sample.concentration, sample.unit) =
        std::tie(listed->role, listed->concentration, listed->unit);
  if (!listed->targets.empty()) sample.targets = listed->targets;
  return sample;
}

Sample InjectionCutter::named(Sample sample, std::size_t index) const {
  sample.inherit(info_.sample, index);
  return sample;
}

bool InjectionCutter::add(const InjectionMark& mark) {
  marked_ = true;
  if (marks_.size() < most_marks) {
    marks_.insert(std::ranges::upper_bound(marks_, mark.time_s, {}, &InjectionMark::time_s), mark);
  }
  return mark.time_s <= reached_s_;
}

InjectionCutter::Cut InjectionCutter::at_time(double time_s) {
  Cut cut;
  if (std::exchange(guessing_, false)) {
    cut.discard = true;
    inside_ = false;
    count_ = 0;
  }
  for (double start_s = 0; !marks_.empty() && marks_.front().time_s <= time_s; marks_.pop_front()) {
    if (cut.start) {
      cut.empty.push_back({*cut.start, start_s});
    } else if (inside_) {
      cut.finish = true;
    }
    const auto& sample = marks_.front().sample;
    cut.start = sample ? std::optional(marked(*sample, count_++)) : std::nullopt;
    inside_ = sample.has_value();
    start_s = marks_.front().time_s;
  }
  return cut;
}

InjectionCutter::Cut InjectionCutter::before(const Frame& frame) {
  // A millisecond covers the rounding of clocks that should agree.
  reached_s_ = frame.start_s + frame.duration_s + 1e-3;
  if (marked_) return at_time(frame.start_s + frame.duration_s / 2);
  Cut cut = by_current(frame.start_s, frame.counts.total() / std::max(1U, frame.accumulations));
  if (cut.start) plug_.start_s = frame.start_s;
  if (inside_) plug_.end_s = frame.start_s + frame.duration_s;
  return cut;
}

InjectionCutter::Cut InjectionCutter::by_current(double time_s, double current) {
  Cut cut;
  if (count_ == 0) {
    guessing_ = inside_ = true;
    low_ = high_ = current;
    cut.start = named({}, count_++);
    return cut;
  }
  if ((guessing_ || !inside_) && current > rise * low_) {
    cut.discard = std::exchange(guessing_, false);
    if (cut.discard) count_ = 0;
    if (last_start_s_ && !by_sheet()) {
      // An empty well gives no rise. Injections are regular, so a long wait shows it, and those
      // after it keep their numbers.
      const double wait_s = time_s - *last_start_s_;
      const double usual_s = median(periods_s_);
      const double turns = usual_s > 0 ? std::clamp(std::round(wait_s / usual_s), 1.0, 400.0) : 1;
      for (int turn = 1; turn < static_cast<int>(turns); ++turn)
        cut.empty.push_back({named({}, count_++), *last_start_s_ + wait_s * turn / turns});
      if (periods_s_.size() < 64) periods_s_.push_back(wait_s / turns);
    }
    last_start_s_ = time_s;
    cut.start = named({}, count_++);
    inside_ = true;
    high_ = current;
  } else if (inside_ && (guessing_ ? current * rise * rise < high_
                                   : current < low_ + remainder * (high_ - low_))) {
    cut.finish = true;
    guessing_ = inside_ = false;
    low_ = current;
  }
  if (!inside_) low_ = std::min(low_, current);
  high_ = std::max(high_, current);
  return cut;
}

std::vector<InjectionCutter::Missed> InjectionCutter::outstanding() const {
  std::vector<Missed> missed;
  for (const InjectionMark& mark : marks_) {
    if (!mark.sample) continue;
    missed.push_back({marked(*mark.sample, count_ + missed.size()),
                      std::clamp(reached_s_, 0.0, std::max(0.0, mark.time_s))});
  }
  return missed;
}

}  // namespace driftd
