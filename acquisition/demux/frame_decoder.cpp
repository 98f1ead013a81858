#include "acquisition/demux/frame_decoder.hpp"

#include <algorithm>
#include <utility>

namespace driftd {

FrameDecoder::FrameDecoder(const RunInfo& info, const AnalysisSettings& settings,
                           std::size_t threads, Take take)
    : workers_(std::min<std::size_t>(threads, 256)),
      decoder_(info, settings, cache_),
      take_(std::move(take)) {}

void FrameDecoder::add(Frame frame) {
  if (frame.kind == FrameKind::mass_calibration || frame.kind == FrameKind::prescan) {
    finish();
    return take_(frame, "");
  }
  const std::uint32_t ceiling = decoder_.study(frame);
  if (decoder_.encoding().unreadable) fail(Fault::invalid_sequence, decoder_.encoding().remark);
  if (!block_.accepts(frame, decoder_.demux().evidence_frames)) finish();
  block_.add(frame, ceiling);
  frames_.push_back(std::move(frame));
}

const Encoding& FrameDecoder::finish() {
  for (Frame& frame : frames_) {
    frame.counts =
        decoder_.decode(frames_.size() == 1 ? block_.counts() : frame.counts, block_).counts;
    if (!decoder_.encoding().sequence.empty())
      frame.counts_per_ion = block_.detector().counts_per_ion;
    take_(frame, decoder_.encoding().sequence);
  }
  frames_.clear();
  block_ = {};
  return decoder_.encoding();
}

}  // namespace driftd
