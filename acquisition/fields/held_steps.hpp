#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "acquisition/fields/arrival_jump.hpp"

namespace driftd {

/// What tells a field that was held from a ramp, or from a glitch of the readback.
struct StepEvidence {
  double seconds = 0;
  std::size_t frames = 0;
  /// The field or the voltage, or 0.
  double level = 0;
  /// The sender has declared it.
  bool declared = false;
  /// The step before it went on afterwards.
  bool interrupts = false;
  /// From the frames before it to its first, and from its last to the frame after.
  Movement on_entry;
  Movement on_exit;
};

/// For each step in order of time, whether its field was held.
std::vector<bool> held_steps(std::span<const StepEvidence> steps);

}  // namespace driftd
