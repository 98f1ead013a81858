#include "acquisition/ions/ion_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/ions/catalogue.hpp"

namespace driftd {

void IonSearch::expect(KnownIons known) {
  known_ = std::make_shared<const KnownIons>(std::move(known));
  ++changes_;
}

std::vector<CatalogueEntry> IonSearch::catalogue(const Signal& sum, std::size_t fields) const {
  IonSettings settings = settings_;
  // About what one field needs for an arrival time, where its discovery would have needed more.
  settings.min_snr *= std::max(1.0, 0.85 * std::sqrt(fields));
  return catalogue_ions(sum, *known_, settings, workers_);
}

std::vector<Ion> IonSearch::find(const Signal& signal) const {
  std::vector<Ion> ions;
  for (const CatalogueEntry& entry : catalogue(signal, 1)) {
    for (std::size_t i = 0; i < entry.peaks.size(); ++i) {
      if (entry.evidence[i]) ions.push_back(entry.ion_of(i, entry.peaks[i], signal.axes));
    }
  }
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  return ions;
}

}  // namespace driftd
