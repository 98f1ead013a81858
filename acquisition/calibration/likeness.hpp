#pragma once

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// How far a travelling wave's calibration can be trusted for one ion. Its arrival time depends on
/// its mass and charge as well as on its mobility, so a curve holds only for its own kind of ion.
struct Likeness {
  /// No calibrant has its charge, or its size for its mass.
  bool unlike = false;
  /// What the difference adds to the error of its CCS, as a part of that.
  double relative_sd = 0;
};

/// `ccs_a2` is what the calibration gives the ion.
Likeness likeness_to_calibrants(const Ion& ion, double ccs_a2, const Calibration& calibration);

/// Whether the charge of most of its calibrants was only assumed. One wrong charge among measured
/// ones would have left the curve.
bool rests_on_assumed_charge(const Calibration& calibration);

}  // namespace driftd
