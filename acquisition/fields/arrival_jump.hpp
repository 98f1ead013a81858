#pragma once

#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// How many of the strongest ions of one signal arrive at other times in a later one, and how many
/// at the same. Weak signals have none of either.
struct Movement {
  int moved = 0;
  int stayed = 0;
  /// The width of their peaks in the later signal over that in the earlier.
  double widening = 1;

  /// Whether that shows a change of field by itself. One or two ions could be isomers that elute in
  /// turn.
  [[nodiscard]] bool jumped() const { return moved >= 3 && moved > stayed; }
};

/// Both are raw, and `before` may be a sum of frames.
Movement movement_of(const Counts& before, const Counts& now, double counts_per_ion);

}  // namespace driftd
