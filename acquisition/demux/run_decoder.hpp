#pragma once

#include <memory>
#include <vector>

#include "acquisition/demux/demultiplexer.hpp"
#include "acquisition/demux/encoding.hpp"
#include "acquisition/demux/steady_block.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// Keeps the latest demultiplexer, so that successive runs share its scratch space.
class DemultiplexerCache {
 public:
  /// `workers` must outlive it.
  explicit DemultiplexerCache(Workers& workers) : workers_(workers) {}

  /// Valid until the next call.
  Demultiplexer& get(const std::string& sequence, const DemuxSettings& settings);
  /// Frees the scratch space if it has grown for frames of more scans than this.
  void shed_scratch_beyond(std::uint32_t scans);
  void clear();

 private:
  Workers& workers_;
  DemuxSettings settings_;
  std::unique_ptr<Demultiplexer> latest_;
};

/// Decodes the frames of one run, with the sequence and the digitizer's ceiling that the run stated
/// or that its frames have shown since.
class RunDecoder {
 public:
  /// `cache` must outlive it.
  RunDecoder(const RunInfo& info, const AnalysisSettings& settings, DemultiplexerCache& cache);

  /// Learns from a frame, and returns the value at which it clips, or 0.
  std::uint32_t study(const Frame& frame);

  [[nodiscard]] const Encoding& encoding() const { return encoding_; }
  [[nodiscard]] const DemuxSettings& demux() const { return demux_; }
  /// Whether single ions were removed from the counts, by decoding here or in another program.
  [[nodiscard]] bool denoised() const { return decoded_elsewhere_ || !encoding_.sequence.empty(); }
  /// The packet sizes that were last noted.
  [[nodiscard]] const PacketSizes& packets() const { return packets_; }
  /// Sizes that are not `lasting` hold only until the next call, so that provisional results do not
  /// change the final ones.
  void note_packets(const PacketSizes& packets, bool lasting);
  /// The digitizer's ceiling for one accumulation: 255 until the frames show another.
  [[nodiscard]] double full_scale() const { return ceiling_ != 0 ? ceiling_ : 255; }
  /// The same, or 0 while it is not known.
  [[nodiscard]] std::uint32_t ceiling() const { return ceiling_; }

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

  /// How often the encoding has changed. The same frames may then decode differently.
  [[nodiscard]] std::size_t changes() const { return changes_; }

  /// Adds multiplexed counts to a mass spectrum, by bin.
  void note_undecoded(const Counts& counts, std::vector<float>& spectrum) const;

  /// Notes how the frames were decoded. If they could not be, that is the reason for no CCS.
  void describe(Results& results) const;

 private:
  DemultiplexerCache& cache_;
  DemuxSettings demux_;
  std::size_t changes_ = 0;
  Encoding encoding_;
  bool stated_phase_assumed_;
  std::uint32_t ceiling_;
  bool ceiling_stated_ = ceiling_ != 0;
  bool decoded_elsewhere_ = false;
  PacketSizes packets_;
  PacketSizes lasting_packets_;
};

}  // namespace driftd
