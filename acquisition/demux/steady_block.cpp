#include "acquisition/demux/steady_block.hpp"

#include <cmath>

#include "acquisition/frame/detector.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_points = 3'000'000;

double field_of(const Frame& frame) {
  return frame.conditions.field_v_per_cm.value_or(frame.conditions.drift_voltage_v.value_or(0));
}

}  // namespace

bool SteadyBlock::accepts(const Frame& frame, std::uint32_t most_frames) const {
  if (empty()) return true;
  if (frames_ >= most_frames || frame.kind != kind_ || frame.polarity != polarity_ ||
      frame.counts.scans() != counts_.scans() ||
      counts_.points() + frame.counts.points() > most_points ||
      std::abs(field_of(frame) - field_) > 0.02 * std::abs(field_) ||
      tallest(counts_) > UINT32_MAX / 256 || tallest(frame.counts) > UINT32_MAX / 256) {
    return false;
  }
  const double ratio = (frame.counts.total() + 1) / (counts_.total() / frames_ + 1);
  return ratio > 0.5 && ratio < 2;
}

void SteadyBlock::add(const Frame& frame, std::uint32_t ceiling, Counts* spare) {
  clipped_ = sum_of(clipped_, clipped_cells(frame.counts, ceiling));
  ++frames_;
  kind_ = frame.kind;
  polarity_ = frame.polarity;
  field_ = field_of(frame);
  bin_width_ns_ = frame.axes.bin_width_ns;
  ceilings_ += ceiling;
  counts_per_ion_ += counts_per_ion(frame);
  counts_ = frames_ == 1 && spare != nullptr ? std::move(*spare) : sum_of(counts_, frame.counts);
}

Detector SteadyBlock::detector() const {
  return {bin_width_ns_, empty() ? 1 : counts_per_ion_ / frames_, rounded_count(ceilings_)};
}

}  // namespace driftd
