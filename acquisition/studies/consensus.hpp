#pragma once

// What the rows of one feature say together.

#include "acquisition/studies/feature_table.hpp"

namespace driftd {

/// Its flags are those of its middle row by quality, and those that put any of its areas in doubt.
AlignedFeature consensus_of(LinkedFeature feature, std::span<const LinkedRun> runs, std::size_t id);

/// Gives the features of one polarity their compounds, numbered from `first_compound` on.
void group_into_compounds(std::span<AlignedFeature> features, Polarity polarity,
                          std::uint32_t first_compound);

}  // namespace driftd
