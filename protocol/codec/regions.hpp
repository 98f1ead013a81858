#pragma once

#include "acquisition/frame/region.hpp"
#include "acquisition/frame/run_axes.hpp"
#include "driftd/v1/control.pb.h"

namespace driftd {

/// Throws a bad_setting Error if it ends before it begins.
Region from_wire(const v1::Region& wire);

/// A region's chromatogram and mobilogram, summed as its frames come.
class Extraction {
 public:
  /// Throws a bad_setting Error unless the region has a range of m/z.
  explicit Extraction(const v1::Region& wire);

  [[nodiscard]] const Region& region() const { return region_; }
  void add(Frame frame);
  v1::Extract finish();

 private:
  Region region_;
  RunAxes axes_;
  v1::Extract found_;
  std::vector<double> by_scan_;
};

}  // namespace driftd
