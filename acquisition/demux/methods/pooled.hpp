#pragma once

#include <memory>

#include "acquisition/demux/methods/tile.hpp"

namespace driftd {

/// Decides where signal is from windows of 3 blocks by 3 scans of the evidence, then shares each
/// segment's raw counts among those positions. The arguments must outlive it.
std::unique_ptr<TileDecoder> pooled_decoder(const Sequence& sequence, const TileLayout& layout,
                                            double min_evidence);

}  // namespace driftd
