#pragma once

#include <vector>

#include "acquisition/frame/frame.hpp"
#include "acquisition/ions/ion.hpp"
#include "acquisition/peaks/peak.hpp"

namespace driftd {

/// The isotopes of one ion, lightest first. They point into the list that they were grouped from.
struct Envelope {
  std::vector<const Peak*> isotopes;
  /// 0 for a lone peak.
  int charge = 0;
};

/// Groups peaks, given with bins rising, into envelopes. Ringing, echoes and tails of strong peaks
/// are left out.
std::vector<Envelope> group_isotopes(const std::vector<Peak>& peaks, const Axes& axes,
                                     const PeakScale& scale, int max_charge);

}  // namespace driftd
