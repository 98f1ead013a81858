#pragma once

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// Every rotation of a sequence decodes the same frames, and shifts all arrival times by whole
/// elements. For results whose phase is assumed, this sets or clears their flag. A calibration that
/// was decoded alike confirms the phase; with any other, the ions' sizes and the CCS that their
/// targets state must. If those rule it out, it returns why there can be no CCS. `applied` is
/// null without a calibration.
std::string check_phase(Results& results, const AppliedCalibration* applied);

}  // namespace driftd
