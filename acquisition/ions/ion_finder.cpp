#include "acquisition/ions/ion_finder.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "acquisition/ions/background.hpp"
#include "acquisition/ions/charge_series.hpp"
#include "acquisition/ions/confidence.hpp"
#include "acquisition/ions/measurement.hpp"
#include "acquisition/ions/unresolved.hpp"

namespace driftd {
namespace {

/// An ion whose isotopes are all saturated has no pattern to say how tall its heavier ones are. So
/// what arrives with it, a few neutrons heavier, is as likely its own as not. `ions` are by m/z.
void doubt_isotopes_of_saturated(std::span<Ion> ions) {
  for (auto tall = ions.begin(); tall != ions.end(); ++tall) {
    if (!tall->flags.has(Flag::all_isotopes_saturated) || tall->charge == 0) continue;
    const double spacing_mz = isotope_spacing_da / tall->charge;
    const double last_mz =
        tall->mz + (static_cast<double>(tall->isotopes.size()) + 2.5) * spacing_mz;
    for (auto ion = tall + 1; ion != ions.end() && ion->mz < last_mz; ++ion) {
      const double neutrons = (ion->mz - tall->mz) / spacing_mz;
      if (ion->charge != tall->charge || neutrons < 0.5 ||
          std::abs(std::remainder(neutrons, 1.0)) > 0.05 ||
          std::abs(ion->arrival_ms - tall->arrival_ms) > tall->fwhm_ms)
        continue;
      ion->evidence.real = std::min(ion->evidence.real, 0.5);
      state_confidence(*ion);
    }
  }
}

}  // namespace

std::vector<Ion> explain_as_ions(std::vector<Peak> peaks, const Scene& scene,
                                 const KnownIons& known, const IonSettings& settings,
                                 Workers& workers) {
  std::vector<Spot> spots = measure_spots(peaks, scene, workers);
  weigh_background(spots, peaks, scene, workers);
  std::vector<Rivals> rivals = propose(peaks, spots, scene, known, settings, workers);
  favour_charge_series(rivals, spots, known.polarity());
  const std::vector<Explanation> explanations = explain(spots, rivals, workers);
  share_peaks(explanations, spots, scene, peaks);

  std::vector<Ion> ions = measure_ions(explanations, peaks, spots, scene, settings, workers);
  add_unresolved(ions, scene, known, settings);
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  doubt_isotopes_of_saturated(ions);
  return ions;
}

}  // namespace driftd
