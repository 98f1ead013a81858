#pragma once

#include <cstddef>
#include <span>

#include "acquisition/run/ion.hpp"

namespace driftd {

/// A row of less confidence always has a flag that says what is in doubt.
inline constexpr double promised_confidence = 0.9;

/// Sets the ion's charge, its confidence, its runner-up and their flags from its evidence.
void state_confidence(Ion& ion);

/// Whether two sightings give the same first isotope, whatever their charges.
bool same_reading(const Ion& a, const Ion& b);

/// Of several sightings of one ion, at several fields or moments: the strongest of those with the
/// first isotope and the charge that have the most support.
const Ion& best_sighting(std::span<const Ion* const> sightings);

/// Their evidence for `best`, which is one of them. The ion was looked for `missed` more times in
/// vain, though it was strong enough to show.
Evidence pooled_evidence(const Ion& best, std::span<const Ion* const> sightings, double missed);

}  // namespace driftd
