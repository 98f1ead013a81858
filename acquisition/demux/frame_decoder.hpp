#pragma once

#include <functional>
#include <string>
#include <vector>

#include "acquisition/demux/run_decoder.hpp"

namespace driftd {

/// Decodes a run frame by frame, where the pipeline decodes sums. Steady frames still share their
/// evidence, so each comes out a few frames after it went in.
class FrameDecoder {
 public:
  /// Gets each frame in order, with the sequence that it was decoded with, if it was.
  using Take = std::function<void(const Frame& frame, const std::string& sequence)>;
  FrameDecoder(const RunInfo& info, const AnalysisSettings& settings, std::size_t threads,
               Take take);

  /// Throws an invalid_sequence Error if the frames are multiplexed with an unknown sequence.
  void add(Frame frame);
  /// Hands over the frames that are left.
  const Encoding& finish();

 private:
  Workers workers_;
  DemultiplexerCache cache_{workers_};
  RunDecoder decoder_;
  Take take_;
  SteadyBlock block_;
  std::vector<Frame> frames_;
};

}  // namespace driftd
