#pragma once

#include "acquisition/studies/campaign.hpp"

namespace driftd {

/// Judges each injection by its internal standards and its flags. A failure is cleared only by a
/// later injection of the same plate, well, cartridge and polarity that is checked as closely.
std::vector<WellSummary> check_wells(std::span<const Injection* const> injections);

}  // namespace driftd
