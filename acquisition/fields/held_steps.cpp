#include "acquisition/fields/held_steps.hpp"

#include <algorithm>

#include "acquisition/fields/field_tracker.hpp"

namespace driftd {
namespace {

using Steps = std::span<const StepEvidence>;

/// The median length of a step, weighted by time, which short steps hardly move.
double typical_seconds(Steps steps) {
  std::vector<double> lengths;
  double remaining = 0;
  for (const StepEvidence& step : steps) remaining += lengths.emplace_back(step.seconds) / 2;
  std::ranges::sort(lengths);
  for (const double seconds : lengths) {
    remaining -= seconds;
    if (remaining < 0) return seconds;
  }
  return 0;
}

bool moved(Movement movement) {
  return movement.moved > movement.stayed;
}

bool stayed(Movement movement) {
  return movement.stayed > movement.moved;
}

/// A field that changes within a frame smears its peaks. Otherwise they narrow as the field rises.
bool smeared(Steps steps, std::size_t index) {
  constexpr double smearing = 1.3;
  const StepEvidence& step = steps[index];
  return (index == 0 || step.on_entry.widening * step.level > smearing * steps[index - 1].level) &&
         (index + 1 == steps.size() ||
          step.level > smearing * step.on_exit.widening * steps[index + 1].level);
}

/// Whether the ions bear out that each of these single frames had a steady field of its own.
bool all_steady(Steps steps, std::size_t first, std::size_t end) {
  for (std::size_t i = first; i < end; ++i) {
    if ((i > 0 && !moved(steps[i].on_entry)) ||
        (i + 1 < steps.size() && !moved(steps[i].on_exit)) || smeared(steps, i))
      return false;
  }
  return true;
}

/// A supply that ramps does so at every change: all longer steps are then joined by single frames
/// that lead from the one's field to the other's.
bool always_ramps(Steps steps) {
  int changes = 0;
  for (std::size_t i = 0, last = steps.size(); i < steps.size(); ++i) {
    if (steps[i].frames < 2) continue;
    if (last < i) {
      const Steps change = steps.subspan(last, i + 1 - last);
      if (change.size() == 2 ||
          !(std::ranges::is_sorted(change, {}, &StepEvidence::level) ||
            std::ranges::is_sorted(change, std::greater{}, &StepEvidence::level)))
        return false;
      ++changes;
    }
    last = i;
  }
  return changes > 1;
}

}  // namespace

std::vector<bool> held_steps(Steps steps) {
  const double typical_s = typical_seconds(steps);
  const bool ramps = always_ramps(steps);
  std::vector<bool> held(steps.size());
  for (std::size_t i = 0, end = 0, steady_until = 0; i < steps.size(); ++i) {
    const StepEvidence& step = steps[i];
    // Successive single frames stand or fall together, since a ramp's first ones lie far apart too.
    if (i >= end) {
      for (end = i; end < steps.size() && steps[end].frames == 1;) ++end;
      if (!ramps && all_steady(steps, i, end)) steady_until = end;
    }
    // In a glitch, or in a stretch of a slow ramp, the ions stay where they are before and after.
    const bool distinct = step.interrupts ? moved(step.on_entry)
                                          : !((i == 0 || stayed(step.on_entry)) &&
                                              (i + 1 == steps.size() || stayed(step.on_exit)));
    const double least = step.frames < FieldTracker::lasting_frames ? 0.4 : 0.1;
    held[i] = step.frames > 0 && (step.declared || step.seconds >= least * typical_s ||
                                  (step.frames > 1 ? distinct : i < steady_until));
  }
  return held;
}

}  // namespace driftd
