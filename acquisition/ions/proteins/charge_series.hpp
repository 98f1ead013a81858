#pragma once

#include <vector>

#include "acquisition/ions/discovery.hpp"
#include "acquisition/ions/proteins/humps.hpp"

namespace driftd {

/// Adds an ion for each hump, in place of whatever was found on it. Its charge is the one at which
/// other humps are the same molecule with more or fewer charges, and is otherwise unknown.
void add_humps(std::vector<Discovery>& ions, const std::vector<Hump>& humps, const Signal& signal,
               Polarity polarity);

}  // namespace driftd
