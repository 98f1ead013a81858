#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "acquisition/pipeline/frame_reading.hpp"

namespace driftd {

/// The decoded sum of any number of frames, in bounded memory.
class FrameSum {
 public:
  /// Whether the frame's scans mean the same times as those of the frames so far.
  [[nodiscard]] bool fits(const Frame& frame, const FrameReading& reading) const;

  /// Whether the frame's ions arrive at other times than those of the latest frames.
  [[nodiscard]] bool jumped(const Frame& frame) const;

  /// The frame must fit. `reading` must be the same in every call.
  void add(const Frame& frame, FrameReading& reading);

  /// The ions so far. Asking does not change any later answer.
  const std::vector<Ion>& ions(FrameReading& reading);

  /// Begins to seek them in the background, in case no frame follows. It changes no answer.
  void seek_ahead(FrameReading& reading);

  /// Seeks the ions in the background, and frees the rest. No frame may be added afterwards.
  void close(FrameReading& reading);

  [[nodiscard]] const Axes& axes() const { return axes_; }

 private:
  [[nodiscard]] bool has_period_of(const Frame& frame) const;
  [[nodiscard]] bool has_scans_of(const Frame& frame) const;
  void add_aligned(const Frame& frame, FrameReading& reading);
  SummedFrames with_block(FrameReading& reading);
  void fold_block(FrameReading& reading);
  void renew_search(FrameReading& reading);

  /// Those of the first frame, with the mean scan period.
  Axes axes_;
  std::uint32_t scans_ = 0;
  std::size_t frames_ = 0;
  std::size_t largest_frame_ = 0;
  SteadyBlock block_;
  Sums sums_;
  Sums clipped_;
  std::vector<float> undecoded_;
  std::size_t blocks_ = 0;
  double counts_per_ion_sum_ = 0;
  /// Of the block, as it was last decoded.
  PacketSizes packets_;
  /// The reading's count of changes at the latest search, unless a frame has come since.
  std::optional<std::size_t> sought_at_;
  /// Until its ions are taken.
  std::unique_ptr<IonSearch> search_;
  std::vector<Ion> ions_;
};

}  // namespace driftd
