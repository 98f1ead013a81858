#pragma once

#include <optional>
#include <string>

#include "acquisition/frame/frame.hpp"

namespace driftd {

/// Gives the frames of one run what their axes must have in common.
class RunAxes {
 public:
  /// Marks centroids that the sender did not declare, and lays a frame of another ramp on the
  /// run's first. Returns why that leaves the run in doubt, if it does.
  std::string conform(Frame& frame);

  [[nodiscard]] const std::optional<Ramp>& ramp() const { return first_.ramp; }
  /// How long the scans of the longest frame last.
  [[nodiscard]] double cycle_ms() const { return cycle_ms_; }

 private:
  std::string lay_on_ramp(Frame& frame) const;

  Axes first_;
  std::uint32_t first_scans_ = 0;
  double cycle_ms_ = 0;
  /// The first frame that can tell decides.
  std::optional<bool> centroids_;
};

}  // namespace driftd
