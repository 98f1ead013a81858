#include "acquisition/ions/ion_finder.hpp"

#include <algorithm>

#include "acquisition/ions/background.hpp"
#include "acquisition/ions/charge_series.hpp"
#include "acquisition/ions/measurement.hpp"
#include "acquisition/ions/unresolved.hpp"

namespace driftd {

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
  return ions;
}

}  // namespace driftd
