#pragma once

#include <vector>

#include "acquisition/ions/hypotheses.hpp"

namespace driftd {

/// The hypothesis that won some peaks.
struct Explanation {
  /// Monoisotopic.
  double mz = 0;
  int charge = 1;
  /// By place. Those with `owned` above 0 have their peak to themselves; any other peak is one that
  /// the isotope lies under.
  std::vector<Claim> isotopes;
  Evidence evidence;
};

/// The ions that the peaks most likely are, by m/z. No two own the same peak.
std::vector<Explanation> explain(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals,
                                 Workers& workers);

}  // namespace driftd
