#pragma once

#include <vector>

#include "acquisition/ions/spots.hpp"

namespace driftd {

/// Weighs what each peak could be besides an ion: noise, a ridge, a leftover of demultiplexing, or
/// the mark of a strong peak. It sets all that measure_spots leaves unset.
void weigh_background(std::vector<Spot>& spots, const std::vector<Peak>& peaks, const Scene& scene,
                      Workers& workers);

}  // namespace driftd
