#pragma once

#include <optional>

#include "acquisition/run/run_info.hpp"

namespace driftd {

/// A run that a DAQ may still be writing. Looking at it never makes the writer wait. Times are on
/// any steady clock.
class GrowingRun {
 public:
  struct Patience {
    /// A frame without its last scan is complete once a later frame has begun, and it has not grown
    /// for this long.
    double late_s = 12;
    /// A run is finished once it has not changed for this long.
    double quiet_s = 60;
  };

  GrowingRun() = default;
  virtual ~GrowingRun() = default;
  GrowingRun(const GrowingRun&) = delete;
  GrowingRun& operator=(const GrowingRun&) = delete;

  /// Reads what is complete, if that is safe. Throws a bad_file Error only for a run that is
  /// finished and cannot be read.
  virtual void look(double now_s) = 0;

  /// Known once there is a complete frame.
  [[nodiscard]] virtual const std::optional<RunInfo>& info() const = 0;
  /// Likewise: what its user should know of how it is read.
  [[nodiscard]] virtual std::vector<std::string> remarks() const { return {}; }
  /// The next complete frame that look() has read.
  virtual std::optional<Frame> take() = 0;
  /// Every frame has been read.
  [[nodiscard]] virtual bool finished() const = 0;
  /// Once it is finished: why its writer did not complete it, if the run says so.
  [[nodiscard]] virtual std::string shortfall() const { return {}; }
  /// Why it has had to be left alone for long; empty if it has not.
  [[nodiscard]] virtual std::string obstacle(double now_s) const = 0;
  /// Whether there is more to read since it was finished, or was given up.
  [[nodiscard]] virtual bool grew_again() = 0;
};

}  // namespace driftd
