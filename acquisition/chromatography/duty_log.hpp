#pragma once

#include <deque>

#include "acquisition/frame/frame.hpp"

namespace driftd {

/// How a chromatogram's time is shared between precursor frames and others. Each ratio is the time
/// in the others over that in the precursor frames.
class DutyLog {
 public:
  /// With time rising.
  void add(const Frame& frame);

  [[nodiscard]] double ratio() const {
    return latest_.precursor_s > 0 ? latest_.other_s / latest_.precursor_s : 0;
  }
  /// Around a peak of the last few thousand frames.
  [[nodiscard]] double ratio_at(double retention_s, double fwhm_s) const;

 private:
  /// The time in the frames before a precursor frame.
  struct Mark {
    double start_s = 0;
    double precursor_s = 0;
    double other_s = 0;
  };

  Mark latest_;
  std::deque<Mark> marks_;
};

}  // namespace driftd
