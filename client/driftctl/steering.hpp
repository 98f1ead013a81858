#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "client/driftctl/destination.hpp"

namespace driftd::ctl {

/// Acts on a recorded run as control software would on a live one: it passes over the rest of a
/// field, or of the run, once the daemon says that there is enough.
class Steering {
 public:
  /// The different fields that are held in the frames that `next` gives.
  static std::vector<double> fields_of(const std::function<std::optional<Frame>()>& next);

  [[nodiscard]] bool run_is_done() const { return latest_.run_enough(); }
  /// Call it for each frame of the recording, in order. If so, send the frame and call hear().
  bool wants(const Frame& frame);
  void hear(const v1::Goal& goal);
  /// What was sent, for the user.
  [[nodiscard]] std::string summary() const;

 private:
  std::optional<double> field_;
  bool field_done_ = false;
  double sent_s_ = 0;
  v1::Goal latest_;
};

}  // namespace driftd::ctl
