#pragma once

#include <cstdint>

#include "acquisition/demux/demultiplexer.hpp"
#include "acquisition/frame/frame.hpp"

namespace driftd {

/// The raw sum of a few successive frames whose signal is steady. A weak ion that no single frame
/// shows can stand out in it.
class SteadyBlock {
 public:
  /// Whether `frame` is like those in the block, which has room for `most_frames`.
  [[nodiscard]] bool accepts(const Frame& frame, std::uint32_t most_frames) const;

  /// `ceiling` is the frame's, or 0. `spare` may point to its counts, which can then be taken.
  void add(const Frame& frame, std::uint32_t ceiling, Counts* spare = nullptr);

  [[nodiscard]] bool empty() const { return frames_ == 0; }
  [[nodiscard]] const Counts& counts() const { return counts_; }
  /// The cells that clipped in any frame.
  [[nodiscard]] const Counts& clipped() const { return clipped_; }
  [[nodiscard]] Detector detector() const;

 private:
  Counts counts_;
  Counts clipped_;
  std::uint32_t frames_ = 0;
  FrameKind kind_ = FrameKind::precursor;
  Polarity polarity_ = Polarity::unknown;
  double field_ = 0;
  double bin_width_ns_ = 0;
  // Sums over the frames.
  double ceilings_ = 0;
  double counts_per_ion_ = 0;
};

}  // namespace driftd
