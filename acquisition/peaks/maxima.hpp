#pragma once

#include <vector>

#include "acquisition/peaks/signal.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// A local maximum of the smoothed signal, placed to about a quarter of a peak's width.
struct Apex {
  float scan = 0;
  float bin = 0;
  /// In a peak of the usual widths and of this height, with its background.
  float ions = 0;
};

/// Those of at least `least_ions`, with bins rising.
std::vector<Apex> find_maxima(const Signal& signal, double least_ions, Workers& workers);

}  // namespace driftd
