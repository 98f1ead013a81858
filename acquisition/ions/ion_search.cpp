#include "acquisition/ions/ion_search.hpp"

#include <cmath>
#include <utility>

#include "acquisition/ions/ion_finder.hpp"
#include "acquisition/peaks/saturation.hpp"

namespace driftd {

std::unique_ptr<PeakFinder> PeakFinderPool::borrow() {
  const std::lock_guard lock(mutex_);
  if (idle_.empty()) return std::make_unique<PeakFinder>(workers_);
  auto finder = std::move(idle_.back());
  idle_.pop_back();
  return finder;
}

void PeakFinderPool::give_back(std::unique_ptr<PeakFinder> finder) {
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(finder));
}

void PeakFinderPool::shed_scratch_beyond(std::uint32_t scans) {
  const std::lock_guard lock(mutex_);
  for (const auto& finder : idle_) finder->shed_scratch_beyond(scans);
}

void IonSearch::expect(KnownIons known) {
  known_ = std::make_shared<const KnownIons>(std::move(known));
  ++changes_;
}

std::vector<Ion> IonSearch::find(const SummedFrames& frames) const {
  const Sums& sums = frames.sums;
  if (sums.points() == 0) return {};
  const PeakScale scale = measure_scale(sums, frames.clipped, frames.axes, frames.counts_per_ion);
  const double limit = linear_limit(sums, scale);
  auto finder = finders_.borrow();
  std::vector<Peak> peaks =
      std::isinf(limit) ? finder->find(sums, frames.clipped, scale)
                        : finder->find(sums, with_cells_above(frames.clipped, sums, limit), scale);
  std::vector<Ion> ions =
      explain_as_ions(std::move(peaks),
                      {sums, finder->grid(), frames.axes, scale, frames.denoised, frames.undecoded},
                      *known_, settings_, workers());
  finders_.give_back(std::move(finder));
  return ions;
}

}  // namespace driftd
