#pragma once

#include <string>
#include <vector>

#include "acquisition/demux/encoding.hpp"
#include "acquisition/demux/steady_block.hpp"
#include "acquisition/ions/known_ions.hpp"
#include "acquisition/pipeline/shared_resources.hpp"
#include "acquisition/run/run_info.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// How the frames of one run are read: what the run stated, and what its frames have shown since.
class FrameReading {
 public:
  /// `resources` must outlive it.
  FrameReading(const RunInfo& info, const AnalysisSettings& settings, SharedResources& resources);

  /// Learns from a frame, and returns the value at which it clips, or 0.
  std::uint32_t study(const Frame& frame);

  [[nodiscard]] const Encoding& encoding() const { return encoding_; }
  [[nodiscard]] const DemuxSettings& demux() const { return demux_; }
  /// The latest that were learnt.
  [[nodiscard]] const PacketSizes& packets() const { return packets_; }
  /// Of one accumulation; that of an 8-bit digitizer until the frames show another.
  [[nodiscard]] double full_scale() const { return ceiling_ != 0 ? ceiling_ : 255; }

  struct Plain {
    Counts counts;
    Counts clipped;
  };
  /// Decodes `counts`, which is the block's sum or one of its frames. Where the run is not
  /// multiplexed, it comes back as it is.
  Plain decode(const Counts& counts, const SteadyBlock& block);

  /// From now on, these are the ions that the search expects.
  void expect(KnownIons known) {
    known_ = std::move(known);
    ++changes_;
  }
  /// How often anything has changed that the ions of the same frames depend on.
  [[nodiscard]] std::size_t changes() const { return changes_; }

  /// Adds multiplexed counts to a mass spectrum, by bin, which find_ions judges the background by.
  void note_undecoded(const Counts& counts, std::vector<float>& spectrum) const;

  std::vector<Ion> find_ions(const Sums& sums, const Sums& clipped, const Axes& axes,
                             double counts_per_ion, std::span<const float> undecoded);

 private:
  SharedResources& resources_;
  DemuxSettings demux_;
  IonSettings ions_;
  KnownIons known_;
  std::size_t changes_ = 0;
  Encoding encoding_;
  std::uint32_t ceiling_;
  bool ceiling_stated_ = ceiling_ != 0;
  /// Another program has taken the lone pulses out.
  bool denoised_ = false;
  PacketSizes packets_;
};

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

  /// Keeps the ions and frees the rest. No frame may be added afterwards.
  void close(FrameReading& reading);

  [[nodiscard]] const Axes& axes() const { return axes_; }

 private:
  [[nodiscard]] bool has_period_of(const Frame& frame) const;
  [[nodiscard]] bool has_scans_of(const Frame& frame) const;
  void add_aligned(const Frame& frame, FrameReading& reading);
  void fold_block(FrameReading& reading);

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
  std::vector<Ion> ions_;
  bool ions_current_ = true;
  std::size_t changes_ = 0;
};

}  // namespace driftd
