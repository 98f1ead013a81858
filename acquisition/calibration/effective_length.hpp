#pragma once

// A real tube's lines of arrival time against 1 / E bend a little, for all ions alike. Their
// slopes, and so the factor that corrects them, therefore depend on the fields that they are drawn
// through.

#include "acquisition/run/results.hpp"

namespace driftd {

/// From the lines of a stepped run's calibrants.
std::vector<FieldArrival> field_arrivals_of(const Results& calibrant_run);

/// What an effective length does to the CCS of one stepped run.
struct LengthFactor {
  double factor = 1;
  /// As a part of the CCS.
  double relative_sd = 0;
  /// The run has a field beyond the calibrant run's.
  bool extrapolated = false;
  /// The calibration does not record its fields.
  bool fields_unknown = false;
};

/// The factor that the calibrant run would have given at the fields of `run`.
LengthFactor length_factor(const Calibration& calibration, const Results& run);

}  // namespace driftd
