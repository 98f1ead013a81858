#pragma once

#include <vector>

#include "acquisition/ions/hypotheses.hpp"

namespace driftd {

/// Electrospray gives most large molecules several charges. Raises the prior of each hypothesis
/// whose molecule is a stronger ion's of one charge more or fewer.
void favour_charge_series(std::vector<Rivals>& rivals, const std::vector<Spot>& spots,
                          Polarity polarity);

}  // namespace driftd
