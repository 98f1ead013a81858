#pragma once

#include <cstddef>

namespace driftd {

/// A triangular kernel on each axis, with a weight of 1 at its centre.
struct Smoothing {
  static constexpr int patch_side = 16;
  static constexpr int most_reach = 4;

  /// How far it reaches to each side.
  int rows = 1;
  int columns = 1;

  /// Smooths the square that begins at `cells` into the one at `out`. Both hold their columns
  /// `stride` apart. It reads up to most_reach beyond the square. A cell's answer depends neither
  /// on the square that it is in nor on the processor.
  void smooth_patch(const float* cells, float* out, std::size_t stride) const;
};

}  // namespace driftd
