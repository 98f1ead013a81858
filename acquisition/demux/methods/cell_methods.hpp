#pragma once

#include <cstdint>
#include <memory>

#include "acquisition/demux/methods/tile.hpp"

// The methods that decode each segment on its own. Their arguments must outlive them.
namespace driftd {

/// The plain inverse Hadamard transform, with negative values dropped.
std::unique_ptr<TileDecoder> inverse_decoder(const Sequence& sequence, const TileLayout& layout);

/// The scoring and subtraction of Prost et al. (2014): the inverse, kept only at the positions
/// that it validates and where at least `min_packets` packets hold counts. Blocks must be one bin.
std::unique_ptr<TileDecoder> prost_decoder(const Sequence& sequence, const TileLayout& layout,
                                           std::uint32_t min_packets);

}  // namespace driftd
