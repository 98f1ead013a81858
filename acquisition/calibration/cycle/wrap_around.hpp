#pragma once

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/run/results.hpp"

// A frame's scans are one turn of a cycle. Its ends cut peaks, and an ion that is slower than the
// cycle arrives early in the next.
namespace driftd {

/// Flags the rows whose peak an end of the frame cuts.
void flag_cut_off_arrivals(Results& results);

/// The ion's CCS. Where that is far too small for its mass, it is flagged `wrapped`: it is then
/// that of one cycle later if only this fits, and otherwise there is none. Nor is there for a peak
/// whose top may lie beyond an end of the frame.
Ccs ccs_within_cycle(const AppliedCalibration& applied, const Ion& ion, const Results& results);

}  // namespace driftd
