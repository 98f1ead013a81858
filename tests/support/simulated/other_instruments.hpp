#pragma once

#include "tests/support/analysis/science.hpp"

// Frames as other kinds of instrument would have given them.
namespace driftd::test {

/// Each peak of each scan, from valley to valley, as one point. The axes do not declare that.
Frame centroided(Frame profile);

/// The ramp of a trap whose scans are those of quiet_design, which lets 1/K0 fall from 1.6 to 0.5.
Ramp usual_ramp();

/// The ions at their true 1/K0 in nitrogen, in centroids. The frame states a ramp whose
/// 1/K0 are `error` times too high.
Frame trapped_frame(const std::vector<Species>& sample, const Ramp& ramp = usual_ramp(),
                    double error = 1, std::uint64_t seed = 1);

}  // namespace driftd::test
