#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "acquisition/peaks/surface.hpp"

namespace driftd {

/// Makes peaks of a surface's tops.
class PeakGauge {
 public:
  /// The arguments must outlive it. `clipped` has a point wherever a cell clipped.
  PeakGauge(Surface& surface, const Sums& clipped) : surface_(surface), clipped_(clipped) {}

  /// Nothing if the top is a spike, a shoulder of a taller peak, or does not stand out.
  [[nodiscard]] std::optional<Peak> measure(const Top& top);

 private:
  /// The counts in its core, and in the tallest row of that.
  [[nodiscard]] std::pair<float, float> core_of(const Top& top) const;
  [[nodiscard]] float mz_baseline(const Top& top, float height) const;
  [[nodiscard]] float pedestal(const Top& top) const;
  void trace(const Top& top, int first_row, int last_row);
  [[nodiscard]] std::optional<int> valley(const Top& top, int down, int across, int steps);
  [[nodiscard]] int edge(int from, int direction, float height) const;
  [[nodiscard]] float drift_baseline(int first, int last) const;
  void mark_clipped(Peak& peak, int column) const;
  [[nodiscard]] double centre_column(const Peak& peak, const Top& top) const;

  Surface& surface_;
  const Sums& clipped_;
  // The arrival time distribution around the top being measured, raw and smoothed.
  std::vector<float> trace_;
  std::vector<float> smooth_trace_;
};

}  // namespace driftd
