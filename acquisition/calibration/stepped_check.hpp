#pragma once

#include "acquisition/calibration/registry.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// Flags a stepped run whose strong ions all leave their lines at the same field, or whose gauges
/// jump where the ions do not: the conditions of some step are then not what they were said to be.
void check_steps_agree(Results& results);

/// A stepped field gives perfect lines with a wrong pressure, field or length too. This holds the
/// run against the nearest calibrant run of its drift tube, and flags it if its gas is far from
/// that one's, or if its lines would not arrive when that one says ions of their CCS do.
void check_stepped_run(Results& results, const Registry& registry);

}  // namespace driftd
