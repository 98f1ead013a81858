#pragma once

#include <vector>

#include "acquisition/ions/conformers.hpp"
#include "acquisition/peaks/peak.hpp"

namespace driftd {

/// The peaks that an ion has to itself, lightest first.
using Envelope = std::vector<const Peak*>;

/// An envelope's isotopes, summed on the rows of the strongest: a weaker one may run on into
/// another ion's signal.
struct Folded {
  int first_row = 0;
  Distribution distribution;
  /// For each isotope.
  std::vector<float> areas;
};

/// With `repair`, the saturated rows of an isotope are filled in from the weaker ones.
Folded fold(const Envelope& peaks, const Peak& extent, bool repair, double variance_per_count);

/// Without the rows that belong to the neighbours of `extent`.
Distribution own_rows(const Folded& folded, const Peak& extent);

}  // namespace driftd
