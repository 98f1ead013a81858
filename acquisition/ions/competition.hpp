#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/ions/charge_bands.hpp"
#include "acquisition/ions/hypotheses.hpp"

namespace driftd {

/// The probability that a peak belongs to one hypothesis.
struct Share {
  /// The peak that the hypothesis starts from, and which of that peak's it is.
  std::uint32_t start;
  std::uint32_t index;
  double probability;
  /// Of the hypothesis's charge, at that place.
  double charge_prior;
};

/// What a peak may be. What its probabilities leave of 1 is that of background.
struct PeakVerdict {
  std::vector<Share> shares;
  /// An ion that no hypothesis describes.
  double misfit = 0;
};

/// Lets all hypotheses compete for the peaks, with each other and with the background. Returns a
/// verdict for each peak.
std::vector<PeakVerdict> compete(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals,
                                 const ChargeBands& bands, Workers& workers);

}  // namespace driftd
