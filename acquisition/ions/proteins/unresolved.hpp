#pragma once

#include <vector>

#include "acquisition/ions/discovery.hpp"
#include "acquisition/ions/proteins/envelopes.hpp"

namespace driftd {

/// Adds the ions whose isotopes run together, in place of whatever was found on their envelopes.
void add_unresolved(std::vector<Discovery>& ions, const std::vector<Envelope>& envelopes,
                    const Signal& signal, const KnownIons& known, const IonSettings& settings);

}  // namespace driftd
