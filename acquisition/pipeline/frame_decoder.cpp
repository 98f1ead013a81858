#include "acquisition/pipeline/frame_decoder.hpp"

#include <algorithm>
#include <utility>

namespace driftd {

FrameDecoder::FrameDecoder(const RunInfo& info, const AnalysisSettings& settings,
                           std::size_t threads, Take take)
    : resources_(std::min<std::size_t>(threads, 256)),
      reading_(info, settings, resources_),
      take_(std::move(take)) {}

void FrameDecoder::add(Frame frame) {
  if (frame.kind == FrameKind::mass_calibration || frame.kind == FrameKind::prescan) {
    finish();
    return take_(frame, "");
  }
  const std::uint32_t ceiling = reading_.study(frame);
  if (reading_.encoding().unreadable) fail(Fault::invalid_sequence, reading_.encoding().remark);
  if (!block_.accepts(frame, reading_.demux().evidence_frames)) finish();
  block_.add(frame, ceiling);
  frames_.push_back(std::move(frame));
}

const Encoding& FrameDecoder::finish() {
  for (Frame& frame : frames_) {
    frame.counts =
        reading_.decode(frames_.size() == 1 ? block_.counts() : frame.counts, block_).counts;
    if (!reading_.encoding().sequence.empty())
      frame.counts_per_ion = block_.detector().counts_per_ion;
    take_(frame, reading_.encoding().sequence);
  }
  frames_.clear();
  block_ = {};
  return reading_.encoding();
}

}  // namespace driftd
