#pragma once

// The same real signal, cut up or scaled in other ways.

#include <vector>

#include "acquisition/frame/frame.hpp"

namespace driftd::test {

/// Deals each frame's counts at random into `hands` shorter frames, which add up to it exactly.
/// They go in pulses of 100 counts, about what one ion gives on the Agilent 6560 of the real data.
std::vector<Frame> dealt(const std::vector<Frame>& frames, std::uint32_t hands);

/// One of the frames that dealing into `hands` would give.
Frame thinned(const Frame& frame, std::uint32_t hands);

/// Every cell moves this far. The m/z axis moves with the bins, and the arrival times grow.
Frame shifted(Frame frame, std::uint32_t scans, std::uint32_t bins);

Frame amplified(Frame frame, std::uint32_t gain);

}  // namespace driftd::test
