#pragma once

#include <vector>

#include "acquisition/ions/conformers.hpp"
#include "acquisition/ions/explanation.hpp"

namespace driftd {

/// Takes out of each peak what the isotopes of other ions add to it, which moves its m/z too.
void share_peaks(const std::vector<Explanation>& explanations, const std::vector<Spot>& spots,
                 const Scene& scene, std::vector<Peak>& peaks);

/// The part of an ion that is one component of its arrival time distribution.
Ion conformer_of(Ion whole, const Distribution& distribution, int first_row,
                 const Component& component, double usual_fwhm, const Scene& scene);

/// Sums an ion's isotopes, repairs their clipping, and appends each conformer that is strong
/// enough.
void append_conformers(const Explanation& explanation, const std::vector<Peak>& peaks,
                       const std::vector<Spot>& spots, const Scene& scene,
                       const IonSettings& settings, std::vector<Ion>& ions);

}  // namespace driftd
