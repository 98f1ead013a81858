#pragma once

#include "acquisition/peaks/signal.hpp"

namespace driftd {

/// The level of a cell up to which the detector answers in proportion, or infinity if the sums show
/// no such limit. It needs neither a flat top nor a known ceiling: a strained detector recovers
/// slowly, so the top of a peak lies later in flight time than both of its flanks.
double linear_limit(const Signal& signal);

}  // namespace driftd
