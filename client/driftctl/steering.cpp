#include "client/driftctl/steering.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/fields/field_tracker.hpp"
#include "client/driftctl/terminal.hpp"

namespace driftd::ctl {
namespace {

bool same_field(double a, double b) {
  return std::abs(a - b) <= FieldTracker::same_field * std::abs(a);
}

}  // namespace

std::vector<double> Steering::fields_of(const std::function<std::optional<Frame>()>& next) {
  std::vector<double> fields;
  while (const auto frame = next()) {
    const double field = field_level(frame->conditions).value_or(0);
    if (frame->kind == FrameKind::precursor && quantities[0].lowest <= field &&
        std::ranges::none_of(fields, [&](double known) { return same_field(known, field); }))
      fields.push_back(field);
  }
  std::ranges::sort(fields);
  return fields;
}

bool Steering::wants(const Frame& frame) {
  if (const auto field = field_level(frame.conditions);
      field && !(field_ && same_field(*field_, *field))) {
    field_ = field;
    field_done_ = false;
  }
  if (!field_done_) sent_s_ += frame.duration_s;
  return !field_done_;
}

void Steering::hear(const v1::Goal& goal) {
  latest_ = goal;
  field_done_ = goal.field_enough();
  run_done_ = goal.run_enough();
}

std::string Steering::summary() const {
  std::string text = concat(latest_.frames(), " frames of ", decimals(sent_s_, 1), " s were sent");
  for (const v1::TargetProgress& target : latest_.targets()) {
    if (target.state() != v1::TargetProgress::STATE_ENOUGH) text += "; " + describe(target);
  }
  return text;
}

}  // namespace driftd::ctl
