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

Catalogue IonSearch::catalogue(const Signal& sum, std::size_t fields) const {
  IonSettings settings = settings_;
  // About what one field needs for an arrival time, where its discovery would have needed more.
  settings.min_snr *= std::max(1.0, 0.85 * std::sqrt(fields));
  return catalogue_ions(sum, *known_, settings, workers_);
}

std::vector<Ion> IonSearch::find(const Signal& signal) const {
  return catalogue(signal, 1).ions(signal.axes);
}

}  // namespace driftd
