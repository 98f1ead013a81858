#pragma once

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// Measured on the signal's tallest unsaturated summits.
PeakWidths measure_widths(const Signal& signal);

}  // namespace driftd
