#include "acquisition/live/goal_keeper.hpp"

#include <algorithm>

#include "acquisition/fields/field_tracker.hpp"

namespace driftd {
namespace {

// More than can wait for a reading, or to be trimmed.
constexpr std::size_t remembered_frames = 512;

std::optional<double> level_in(const Record& record) {
  if (const auto* frame = std::get_if<Frame>(&record)) return field_level(frame->conditions);
  const auto* reading = std::get_if<Reading>(&record);
  return reading != nullptr ? field_level(reading->conditions) : std::nullopt;
}

}  // namespace

bool GoalKeeper::changes_field(const Record& record) const {
  if (const auto* frame = std::get_if<Frame>(&record);
      frame != nullptr && (frame->settling || frame->step > 0))
    return frame->settling || frame->step != declared_step_;
  const auto level = level_in(record);
  return declared_step_ == 0 && level && level_ && !is_same_field(*level_, *level);
}

bool GoalKeeper::turns_at(const Record& record) const {
  const auto* frame = std::get_if<Frame>(&record);
  return !at_field_.empty() &&
         (changes_field(record) || (frame != nullptr && frame->polarity != polarity_));
}

void GoalKeeper::note(const Record& record) {
  if (changes_field(record)) {
    at_field_.clear();
    for (auto& [polarity, goal] : latest_) goal.field_enough = goal.run_enough = false;
  }
  if (const auto level = level_in(record)) level_ = level;
  const auto* frame = std::get_if<Frame>(&record);
  if (frame == nullptr) return;
  ++frames_;
  declared_step_ = frame->step;
  polarity_ = frame->polarity;
  if (frame->kind != FrameKind::precursor || frame->settling) return;
  at_field_.push_back(frame->number);
  if (at_field_.size() > remembered_frames) at_field_.pop_front();
}

Goal GoalKeeper::judge(const Results& results, const RunInfo& info, bool rich) {
  // Unless the frames state it, the polarity of the results may still change.
  Goal& own = latest_[polarity_ == Polarity::unknown ? info.polarity : polarity_];
  own = goal_of(results, info, rich, own);
  own.frames = frames_;
  // Frames that state their polarity may alternate, which the second would show.
  const bool too_early = polarity_ != Polarity::unknown && frames_ < 2;
  if (too_early || std::ranges::count(at_field_, own.frame) == 0)
    own.field_enough = own.run_enough = false;
  Goal joined = own;
  for (const auto& [polarity, other] : latest_) {
    if (&other == &own || other.targets.size() != own.targets.size()) continue;
    joined.field_enough = joined.field_enough && other.field_enough;
    joined.run_enough = joined.run_enough && other.run_enough;
    joined.needs_s = std::max(joined.needs_s, other.needs_s);
    for (std::size_t i = 0; i < joined.targets.size(); ++i) {
      if (joined.targets[i].state == TargetState::absent) joined.targets[i] = other.targets[i];
    }
  }
  return joined;
}

}  // namespace driftd
