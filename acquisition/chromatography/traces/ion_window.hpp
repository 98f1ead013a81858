#pragma once

// An ion's own raw windows, read frame by frame and summed over a peak.

#include <vector>

#include "acquisition/measurement/profile.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// One decoded frame of a chromatogram.
struct TimedSignal {
  /// Its middle.
  double time_s = 0;
  Signal signal;
};

/// The arrival time distribution of an ion in one frame.
struct FrameProfile {
  double time_s = 0;
  std::uint32_t first_scan = 0;
  /// Of the whole ion, with saturation repaired. Where it could not be, they are negative.
  std::vector<float> counts;
  /// The counts that one counted ion stands for. Only the taller isotopes are read.
  float counts_per_ion = 1;
  float overload = 1;
  bool saturated = false;
  /// Its level over what that would be without the repair.
  float repair = 1;
  /// Of the scans of its level: the counts weighted by how near they lie to the window's m/z, and
  /// those times their m/z error.
  float centred = 0;
  float mz_moment = 0;
};

struct IonWindow {
  SoughtIon ion;
  PeakWidths widths;
  /// The middle of the scans that its level is counted in, and the distance to each end.
  double scan = 0;
  double reach = 0;

  [[nodiscard]] FrameProfile read(const TimedSignal& frame) const;
  /// As it was recorded. One moment shows saturation and the next does not, so a repair would give
  /// a steady ion peaks.
  [[nodiscard]] double level_of(const FrameProfile& frame) const;
  /// Only the taller isotopes are read, and one moment told their share of the whole. This is the
  /// factor on the counts where `pooled` tells it better. It is 0 if what is read is
  /// mostly not that ion.
  [[nodiscard]] double correction_by(const Ion& pooled) const;
};

/// A weighted sum of one ion's frames. Negative weights take a baseline off.
class ProfileSum {
 public:
  /// Over the scans of that frame.
  explicit ProfileSum(const FrameProfile& like);

  void add(const FrameProfile& frame, double weight);
  [[nodiscard]] double centred() const { return centred_; }
  [[nodiscard]] double mz_error() const { return mz_moment_ / centred_; }
  [[nodiscard]] bool saturated() const { return sum_.saturated; }
  /// In ions of `counts_per_ion` each, with one "isotope" for the whole ion.
  [[nodiscard]] ArrivalProfile profile(double counts_per_ion) const;

 private:
  /// In counts.
  ArrivalProfile sum_;
  double centred_ = 0;
  double mz_moment_ = 0;
};

}  // namespace driftd
