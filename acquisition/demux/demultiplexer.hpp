#pragma once

#include <cstdint>
#include <memory>

#include "acquisition/demux/packet_sizes.hpp"
#include "acquisition/frame/sequence.hpp"
#include "acquisition/frame/sparse_scans.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// What the demultiplexer needs to know of the detector; see frame/detector.hpp.
struct Detector {
  double bin_width_ns = 1;
  double counts_per_ion = 1;
  /// The value at which the cells of the evidence clip, or 0 if nothing clips.
  std::uint32_t ceiling = 0;
};

struct Decoded {
  /// Summed over all packets, at the scan where a packet released by the sequence's first element
  /// would arrive.
  Counts counts;
  /// Empty for the methods that do not learn them.
  PacketSizes packets;
};

/// Decodes multiplexed frames. It keeps only scratch space between calls: a result depends on the
/// arguments alone, and not on the number of workers or the instruction set.
class Demultiplexer {
 public:
  /// `workers` must outlive it.
  Demultiplexer(Sequence sequence, const DemuxSettings& settings, Workers& workers);
  ~Demultiplexer();
  Demultiplexer(const Demultiplexer&) = delete;
  Demultiplexer& operator=(const Demultiplexer&) = delete;

  [[nodiscard]] const Sequence& sequence() const;
  /// The number of scans that its scratch space is sized for.
  [[nodiscard]] std::uint32_t scans() const;

  /// Throws an invalid_sequence Error unless the sequence divides the scans.
  Decoded decode(const Counts& encoded, const Detector& detector);

  /// Takes the places of signal from `evidence`, a sum of steady frames that includes `encoded`.
  Decoded decode(const Counts& encoded, const Counts& evidence, const Detector& detector);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace driftd
