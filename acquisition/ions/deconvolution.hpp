#pragma once

#include <vector>

#include "acquisition/ions/peak_shape.hpp"

namespace driftd {

/// Weighs one conformer against two of the instrument's own shape, where no valley settles it.
/// `single` is the distribution taken as one. `bulging` says that it has two bulges, which then
/// need only be more than the instrument would make of one ion. Returns the two, or else `single`.
std::vector<Component> deconvolve(const Distribution& distribution, const Component& single,
                                  const PeakShape& shape, bool bulging);

/// Whether one conformer can hardly be this wide.
bool is_too_wide(const Component& component, double snr, const PeakShape& shape);

}  // namespace driftd
