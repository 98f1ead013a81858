#pragma once

#include <vector>

#include "acquisition/ions/conformers.hpp"
#include "acquisition/ions/explanation.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Takes out of each peak what the isotopes of other ions add to it, which moves its m/z too.
void share_peaks(const std::vector<Explanation>& explanations, const std::vector<Spot>& spots,
                 const Scene& scene, std::vector<Peak>& peaks);

/// The part of an ion that is one component of its arrival time distribution.
Ion conformer_of(Ion whole, const Distribution& distribution, int first_row,
                 const Component& component, double usual_fwhm, const Scene& scene);

/// Sums each ion's isotopes, repairs their saturation, and gives each conformer that is strong
/// enough.
std::vector<Ion> measure_ions(const std::vector<Explanation>& explanations,
                              const std::vector<Peak>& peaks, const std::vector<Spot>& spots,
                              const Scene& scene, const IonSettings& settings, Workers& workers);

}  // namespace driftd
