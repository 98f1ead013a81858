#pragma once

#include <memory>
#include <vector>

#include "acquisition/demux/encoding.hpp"
#include "acquisition/demux/steady_block.hpp"
#include "acquisition/pipeline/ion_search.hpp"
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
  /// The latest that were noted.
  [[nodiscard]] const PacketSizes& packets() const { return packets_; }
  /// Those that are not `lasting` hold only until the next call, so that a look at a sum in
  /// progress leaves no trace.
  void note_packets(const PacketSizes& packets, bool lasting);
  /// Of one accumulation; that of an 8-bit digitizer until the frames show another.
  [[nodiscard]] double full_scale() const { return ceiling_ != 0 ? ceiling_ : 255; }

  struct Plain {
    Counts counts;
    Counts clipped;
    PacketSizes packets;
  };
  /// Whether the counts are multiplexed, by a sequence that fits them.
  [[nodiscard]] bool decodes(const Counts& counts) const;
  /// Decodes `counts`, which is the block's sum or one of its frames. What is not multiplexed comes
  /// back as it is.
  Plain decode(const Counts& counts, const SteadyBlock& block);

  /// From now on, these are the ions that the search expects.
  void expect(KnownIons known) {
    known_ = std::make_shared<const KnownIons>(std::move(known));
    ++changes_;
  }
  /// How often anything has changed that the ions of the same frames depend on.
  [[nodiscard]] std::size_t changes() const { return changes_; }

  /// Adds multiplexed counts to a mass spectrum, by bin.
  void note_undecoded(const Counts& counts, std::vector<float>& spectrum) const;

  /// By what the run expects and has shown so far.
  [[nodiscard]] std::unique_ptr<IonSearch> search_of(SummedFrames frames) const;

 private:
  SharedResources& resources_;
  DemuxSettings demux_;
  IonSettings ions_;
  std::shared_ptr<const KnownIons> known_ = std::make_shared<const KnownIons>();
  std::size_t changes_ = 0;
  Encoding encoding_;
  std::uint32_t ceiling_;
  bool ceiling_stated_ = ceiling_ != 0;
  /// Another program has taken the lone pulses out.
  bool denoised_ = false;
  PacketSizes packets_;
  PacketSizes lasting_packets_;
};

}  // namespace driftd
