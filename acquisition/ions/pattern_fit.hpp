#pragma once

#include <optional>
#include <vector>

#include "acquisition/ions/hypotheses.hpp"
#include "acquisition/ions/neighbourhood.hpp"

namespace driftd {

/// One way to read the peak at the centre of a neighbourhood.
struct Trial {
  const Pattern& pattern;
  /// Which of the pattern's places the peak is.
  std::size_t start;
  int charge;
  /// The detector may have lost counts of the tallest isotopes, with no cell at its ceiling.
  bool saturated;
};

/// Walks through the pattern's other places, and appends a claim for each that could be seen. The
/// ion's size, its carbon and its m/z are learnt on the way. Returns the hypothesis without its
/// prior, or nothing, and no claims, if the signal rules it out.
std::optional<Hypothesis> fit_pattern(const Trial& trial, Neighbourhood& around,
                                      std::vector<Claim>& claims);

}  // namespace driftd
