#include "acquisition/pipeline/ion_search.hpp"

#include <cmath>
#include <utility>

#include "acquisition/ions/ion_finder.hpp"
#include "acquisition/peaks/saturation.hpp"

namespace driftd {

void IonSearch::start() {
  if (!job_) job_.emplace(resources_.workers(), [this] { search(); });
}

std::vector<Ion> IonSearch::take_ions() {
  if (job_) {
    job_->wait();
  } else {
    search();
  }
  return std::move(ions_);
}

void IonSearch::search() {
  const SummedFrames frames = std::move(frames_);
  const Sums& sums = frames.sums;
  if (sums.points() == 0) return;
  const PeakScale scale = measure_scale(sums, frames.clipped, frames.axes, frames.counts_per_ion);
  const double limit = linear_limit(sums, scale);
  auto finder = resources_.borrow_peak_finder();
  std::vector<Peak> peaks =
      std::isinf(limit) ? finder->find(sums, frames.clipped, scale)
                        : finder->find(sums, with_cells_above(frames.clipped, sums, limit), scale);
  ions_ =
      explain_as_ions(std::move(peaks),
                      {sums, finder->grid(), frames.axes, scale, terms_.denoised, frames.undecoded},
                      *terms_.known, terms_.settings, resources_.workers());
  resources_.give_back(std::move(finder));
}

}  // namespace driftd
