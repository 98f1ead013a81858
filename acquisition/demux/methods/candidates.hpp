#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "acquisition/demux/methods/kernels.hpp"
#include "acquisition/demux/methods/tile.hpp"

namespace driftd {

using Positions = std::span<const std::uint32_t>;

/// Calls visit(index) for each set bit, lowest first.
template <class Visit>
void for_each_bit(std::uint64_t bits, const Visit& visit) {
  for (; bits != 0; bits &= bits - 1) visit(static_cast<std::uint32_t>(std::countr_zero(bits)));
}

/// Sets a bit in its scan's word, which must be zero, for the block of each point, and calls
/// also(point, bit).
template <class Also>
void mark_filled(std::span<const TilePoint> points, std::uint32_t block_shift, std::uint64_t* rows,
                 const Also& also) {
  // A scan's points come together, so its word builds up in a register and is never read back.
  std::uint32_t scan = 0;
  std::uint64_t word = 0;
  for (const TilePoint& point : points) {
    const std::uint64_t bit = std::uint64_t{1} << (point.bin() >> block_shift);
    word = (word & (std::uint64_t{0} - static_cast<std::uint64_t>(point.scan() == scan))) | bit;
    scan = point.scan();
    rows[scan] = word;
    also(point, bit);
  }
}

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

  /// The owned blocks that have a candidate in this phase.
  [[nodiscard]] std::uint64_t blocks(std::uint32_t phase) const {
    return by_phase_[phase] & owned_block_bits;
  }

  /// Valid until the next call.
  Positions positions(std::uint32_t block, std::uint32_t phase) {
    const std::uint64_t* word = by_scan_.data() + phase;
    std::uint32_t* found = positions_.data();
    const std::uint32_t phases = layout_.phases;
    std::size_t count = 0;
    for (std::uint32_t position = 0, length = layout_.width - 1; position < length;
         ++position, word += phases) {
      found[count] = position;
      count += (*word >> block) & 1U;
    }
    return {found, count};
  }

 private:
  const TileLayout& layout_;
  std::vector<std::uint64_t> by_scan_;
  std::vector<std::uint64_t> by_phase_;
  std::vector<std::uint32_t> positions_;
};

}  // namespace driftd
