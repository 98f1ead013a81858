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

  std::vector<std::vector<Ion>> found(explanations.size());
  workers.for_ranges(found.size(), 32, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i)
      append_conformers(explanations[i], peaks, spots, scene, settings, found[i]);
  });
  std::vector<Ion> ions;
  for (auto& part : found) std::ranges::move(part, std::back_inserter(ions));
  add_unresolved(ions, scene, known, settings);
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  return ions;
}

}  // namespace driftd
