#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "acquisition/frame/frame.hpp"

// What the data tell about the detector and the digitizer.
namespace driftd {

/// The counts that stand for one ion, at least 1: a sum of counts divided by it has Poisson
/// statistics. It is more than the mean pulse, because pulse heights vary.
double counts_per_ion(const Frame& frame);

/// The same from summed frames, unless too few of their pulses are still single.
template <class Value>
std::optional<double> counts_per_pulse(const SparseScans<Value>& sums);

/// The same for a frame from which another program has removed the lone pulses. It is measured on
/// the scatter from scan to scan, where that gives less.
double denoised_counts_per_ion(const Frame& frame);

/// The value at which the frame's cells clip, or 0 if there is no sign of one.
/// `per_accumulation` is the digitizer's ceiling, or 0 to look for it in the data.
std::uint32_t clipping_ceiling(const Frame& frame, std::uint32_t per_accumulation);

/// The cells so near `ceiling` that some of their accumulations clipped. None for a ceiling of 0.
Counts clipped_cells(const Counts& counts, std::uint32_t ceiling);

struct Summit {
  std::uint32_t scan = 0;
  std::uint32_t bin = 0;
  double height = 0;
};

inline constexpr std::uint32_t summit_bins = 16;

/// The tallest cell of each stretch of so many bins that overtops the stretches beside it, tallest
/// first. Those under `lowest` are left out.
std::vector<Summit> summits(const Counts& counts, double lowest);
/// The same, from the tallest cell of every stretch.
std::vector<Summit> overtopping(std::span<const Summit> tops);

}  // namespace driftd
