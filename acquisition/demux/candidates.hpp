#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/demux/kernels.hpp"
#include "acquisition/demux/tile.hpp"

namespace driftd {

using Positions = std::span<const std::uint32_t>;

/// The places in a tile where enough of a signal's packets are filled for it to be worth a look.
/// This screen, on one bit a block, is what lets the decoders pass over the noise.
class Candidates {
 public:
  explicit Candidates(const TileLayout& layout)
      : layout_(layout),
        by_scan_(layout.scans + kernels::padding_words),
        by_phase_(layout.phases),
        positions_(layout.width) {}

  /// `filled` has a word for each scan, and room for as many again and the kernels' padding.
  /// Returns whether there is any candidate.
  bool find(std::vector<std::uint64_t>& filled, std::uint32_t min_packets) {
    std::copy_n(filled.data(), layout_.scans, filled.data() + layout_.scans);
    if (!kernels::covered(filled.data(), layout_.scans, layout_.packet_delays, min_packets,
                          by_scan_.data())) {
      return false;
    }
    const std::uint32_t phases = layout_.phases;
    std::copy_n(by_scan_.data(), phases, by_phase_.data());
    for (std::uint32_t scan = phases; scan < layout_.scans; scan += phases) {
      for (std::uint32_t phase = 0; phase < phases; ++phase) {
        by_phase_[phase] |= by_scan_[scan + phase];
      }
    }
    return true;
  }

  /// Calls visit(block, phase, positions) for each owned block and phase with candidates. Blocks
  /// rise within each phase.
  template <class Visit>
  void for_each(const Visit& visit) {
    const std::uint32_t phases = layout_.phases;
    const std::uint32_t length = layout_.width - 1;
    for (std::uint32_t phase = 0; phase < phases; ++phase) {
      for (auto blocks = by_phase_[phase] & owned_block_bits; blocks != 0; blocks &= blocks - 1) {
        const auto block = static_cast<std::uint32_t>(std::countr_zero(blocks));
        const std::uint64_t* word = by_scan_.data() + phase;
        std::size_t count = 0;
        for (std::uint32_t position = 0; position < length; ++position, word += phases) {
          positions_[count] = position;
          count += (*word >> block) & 1U;
        }
        visit(block, phase, Positions(positions_.data(), count));
      }
    }
  }

 private:
  const TileLayout& layout_;
  std::vector<std::uint64_t> by_scan_;
  std::vector<std::uint64_t> by_phase_;
  std::vector<std::uint32_t> positions_;
};

}  // namespace driftd
