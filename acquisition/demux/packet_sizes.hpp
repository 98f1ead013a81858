#pragma once

#include <cstdint>

#include "acquisition/frame/sequence.hpp"
#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// Learns from the strongest peaks that are neither clipped nor overlapped. `ceiling` is 0 if
/// nothing clips.
PacketSizes learn_packet_sizes(const Counts& encoded, const Sequence& sequence,
                               double counts_per_ion, std::uint32_t ceiling);

}  // namespace driftd
