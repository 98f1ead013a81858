#pragma once

#include "acquisition/frame/sequence.hpp"
#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// The cells of `decoded` that owe much of their counts to a clipped cell of the encoded frame.
Counts decoded_clipping(const Counts& clipped, const Counts& decoded, const Sequence& sequence);

}  // namespace driftd
