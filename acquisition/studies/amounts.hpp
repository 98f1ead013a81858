#pragma once

#include "acquisition/studies/campaign.hpp"

namespace driftd {

/// Gives the wells, which check_wells made of the injections, their amounts, and returns the
/// curves. A target is quantified apart on each instrument, cartridge and polarity, and for each
/// internal standard. A plate with two blanks, or with standards of three concentrations, goes by
/// its own; the others go by the campaign's.
std::vector<AmountCurve> quantify(std::span<const Injection* const> injections,
                                  const CurveChoice& choice, std::span<WellSummary> wells);

}  // namespace driftd
