#include "client/driftctl/steering.hpp"

#include <algorithm>

#include "acquisition/fields/field_tracker.hpp"
#include "client/driftctl/terminal.hpp"

namespace driftd::ctl {

std::vector<double> Steering::fields_of(const std::function<std::optional<Frame>()>& next) {
  // Each with the number of its frames.
  std::vector<std::pair<double, std::size_t>> seen;
  std::size_t most_frames = 0;
  while (const auto frame = next()) {
    const double field = field_level(frame->conditions).value_or(0);
    if (frame->kind != FrameKind::precursor || frame->settling || field < quantities[0].lowest)
      continue;
    const auto known = std::ranges::find_if(
        seen, [&](const auto& one) { return is_same_field(one.first, field); });
    most_frames = std::max(most_frames,
                           ++(known != seen.end() ? *known : seen.emplace_back(field, 0)).second);
  }
  // Beside fields of many frames, a single one is of a ramp or a glitch.
  std::vector<double> fields;
  for (const auto& [field, frames] : seen) {
    if (frames > 1 || most_frames < FieldTracker::lasting_frames) fields.push_back(field);
  }
  return fields;
}

bool Steering::wants(const Frame& frame) {
  if (const auto field = field_level(frame.conditions);
      field && !(field_ && is_same_field(*field_, *field))) {
    field_ = field;
    field_done_ = false;
  }
  if (!field_done_) sent_s_ += frame.duration_s;
  return !field_done_;
}

void Steering::hear(const v1::Goal& goal) {
  latest_ = goal;
  field_done_ = goal.field_enough();
}

std::string Steering::summary() const {
  std::string text = concat(latest_.frames(), " frames of ", decimals(sent_s_, 1), " s were sent");
  for (const v1::TargetProgress& target : latest_.targets()) {
    if (target.state() != v1::TargetProgress::STATE_ENOUGH) text += "; " + describe(target);
  }
  return text;
}

}  // namespace driftd::ctl
