#pragma once

// Simulated conformers, products of clusters and adducts.

#include "tests/support/real/crowded.hpp"
#include "tests/support/simulated/compounds.hpp"

namespace driftd::test {

/// The results of one frame of the sample, calibrated on a frame of the tune mix before it.
Results calibrated(const std::vector<Species>& sample, RunInfo info = {}, std::uint64_t seed = 1,
                   const Design& design = sharp_design());

/// An ion of this m/z and charge that drifted as `parent`.
Species product_of(const Species& parent, double mz, int charge, double ions);

/// What became of samples of `compounds` random compounds. A third of them have a second conformer,
/// 4 to 14% larger, and a tenth have a dimer that breaks up after the tube.
struct ProductTrial {
  Tally conformers_taken;
  Tally products_flagged;
  Tally parents_named;
  /// Of the compounds of one conformer, those that got two rows.
  Tally singles_split;
};
ProductTrial try_products(int compounds, int samples);

/// How many rows are grouped into compounds. Any `decoy` but 0 first moves each whole mass by up to
/// 20 at random, which leaves only false groups.
std::size_t grouped_rows(Results results, std::uint64_t decoy);

}  // namespace driftd::test
