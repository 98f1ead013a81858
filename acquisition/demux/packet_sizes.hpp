#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/demux/sequence.hpp"
#include "acquisition/frame/sparse_scans.hpp"

namespace driftd {

/// How unequal a sequence's packets are. The trap fills for longer before a packet that follows a
/// closed element, so real packets differ by tens of percent.
struct PacketSizes {
  /// In the order of the sequence's openings, with a mean of 1.
  std::vector<double> relative;
  /// The relative scatter of single ions about these sizes, beyond counting noise.
  double scatter = 0;
  /// How many peaks they were learnt from. With none, they are all 1.
  std::uint32_t peaks = 0;

  bool operator==(const PacketSizes&) const = default;
};

/// Learns from the strongest peaks that are neither clipped nor overlapped. `ceiling` is 0 if
/// nothing clips.
PacketSizes learn_packet_sizes(const Counts& encoded, const Sequence& sequence,
                               double counts_per_ion, std::uint32_t ceiling);

}  // namespace driftd
