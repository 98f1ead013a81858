#pragma once

#include <deque>
#include <span>
#include <vector>

#include "acquisition/run/ion.hpp"

namespace driftd {

/// A peak, and the index of the field at which it was seen.
struct Seen {
  const Ion* ion;
  std::size_t step;
};

/// Two close conformers come apart at some fields and not at others, and lines through both kinds
/// of peak would be wrong. Unless nearly all fields split them, each pair becomes one `broad` peak,
/// which `blends` then holds.
std::vector<Seen> with_unsteady_pairs_blended(std::span<const Seen> window,
                                              std::deque<Ion>& blends);

}  // namespace driftd
