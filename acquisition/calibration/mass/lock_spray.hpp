#pragma once

#include <optional>

#include "acquisition/frame/frame.hpp"

// Frames of a reference spray. They need not be resolved in arrival time, so only their mass
// spectrum is used.
namespace driftd {

/// The m/z of the clear peak within 100 ppm of `mz`, if there is one.
std::optional<double> centroid_near(const Frame& frame, double mz);

/// The true m/z of the frame's tallest point, if that is one of the usual lock masses.
std::optional<double> usual_lock_mass(const Frame& frame);

}  // namespace driftd
