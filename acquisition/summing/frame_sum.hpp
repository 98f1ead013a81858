#pragma once

#include <vector>

#include "acquisition/demux/run_decoder.hpp"
#include "acquisition/fields/arrival_jump.hpp"
#include "acquisition/frame/centroids.hpp"
#include "acquisition/frame/columns.hpp"

namespace driftd {

/// Decoded frames, added up.
struct SummedFrames {
  Columns sums;
  /// A point wherever a cell clipped.
  Sums clipped;
  Axes axes;
  double counts_per_ion = 1;
  /// The mass spectrum of multiplexed counts, by bin, which the background is judged by.
  std::vector<float> undecoded;
  /// Decoding has removed the single ions from the counts.
  bool denoised = false;
  /// Only of centroids.
  std::optional<Scatter> scatter;

  /// Sets the sums, which are `whole` unless some of their cells were dropped. Measured on them
  /// where that can be done, the counts of one ion do not depend on how frames cut the signal up.
  template <class Value>
  void take(const SparseScans<Value>& counts, bool whole) {
    sums = Columns(counts);
    if (axes.centroids) scatter = scatter_of(counts, axes);
    // Centroids of several frames that lie side by side would pass for one.
    if (whole && !denoised && !axes.centroids)
      counts_per_ion = counts_per_pulse(counts).value_or(counts_per_ion);
  }
};

/// The decoded sum of any number of frames, in bounded memory.
class FrameSum {
 public:
  /// Whether the frame's scans mean the same times as those of the frames so far.
  [[nodiscard]] bool fits(const Frame& frame, const RunDecoder& decoder) const;

  /// Of the ions of the latest frames, on the way to this one.
  [[nodiscard]] Movement movement_to(const Frame& frame) const;

  /// The frame must fit. `decoder` must be the same in every call.
  void add(Frame frame, RunDecoder& decoder);

  /// Whether it holds counts: it has a frame, and was not closed.
  [[nodiscard]] bool open() const { return !block_.empty(); }
  /// The sum so far, which must be open. Asking does not change any later answer. Beyond
  /// `most_points`, the lowest cells are dropped.
  SummedFrames decoded(RunDecoder& decoder, std::size_t most_points = SIZE_MAX);
  /// The packet sizes that the latest decoding learnt.
  [[nodiscard]] const PacketSizes& packets() const { return packets_; }

  /// Frees the counts. No frame may be added afterwards.
  void close(RunDecoder& decoder);

  [[nodiscard]] std::size_t frames() const { return frames_; }
  [[nodiscard]] const Axes& axes() const { return axes_; }

 private:
  [[nodiscard]] bool has_period_of(const Frame& frame) const;
  [[nodiscard]] bool has_scans_of(const Frame& frame) const;
  void decode_block(RunDecoder& decoder, const auto& take);
  void fold_block(RunDecoder& decoder);

  /// Those of the first frame, with the mean scan period.
  Axes axes_;
  std::uint32_t scans_ = 0;
  std::size_t frames_ = 0;
  std::size_t largest_frame_ = 0;
  /// The latest frames, which are decoded together and then added to the sums.
  SteadyBlock block_;
  Sums sums_;
  Sums clipped_;
  std::vector<float> undecoded_;
  std::size_t blocks_ = 0;
  /// Some of the cells were dropped, here or from the frames.
  bool pruned_ = false;
  double counts_per_ion_sum_ = 0;
  PacketSizes packets_;
};

}  // namespace driftd
