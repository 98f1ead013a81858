#pragma once

#include <vector>

#include "acquisition/frame/frame.hpp"

namespace driftd {

/// Tells from raw frames whether ions come and go, in a run that is summed as one sample.
class ElutionWatch {
 public:
  void add(const Frame& frame);
  /// False for a run whose field changes, since that loses ions too.
  [[nodiscard]] bool things_elute() const;

 private:
  /// A narrow band of flight times.
  struct Band {
    double last = 0;
    double sum = 0;
    double squares = 0;
    /// Of each frame's counts times those of the frame before, in which noise cancels.
    double products = 0;
  };

  std::vector<Band> bands_;
  double frames_ = 0;
  std::optional<double> field_;
  bool stepped_ = false;
};

}  // namespace driftd
