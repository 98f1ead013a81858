#include "acquisition/summing/frame_sum.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace driftd {
namespace {

constexpr std::size_t most_kept_points = 2'500'000;

/// How far, in bins of `to`, the m/z axis of `from` differs at the most.
double axis_shift(const Axes& from, const Axes& to) {
  double shift = 0;
  for (const double bin : {0.3 * from.bins, 1.0 * from.bins}) {
    shift = std::max(shift, std::abs(to.bin_at(from.mz_at(bin)) - bin));
  }
  return shift;
}

Frame regridded(const Frame& frame, const Axes& axes, std::uint32_t scans) {
  std::vector<Cell> cells;
  const Counts& counts = frame.counts;
  for (std::uint32_t scan = 0; scan < std::min(scans, counts.scans()); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      const std::uint32_t bin = rounded_count(axes.bin_at(frame.axes.mz_at(counts.bins[i])));
      if (bin < axes.bins) cells.push_back({scan, bin, counts.values[i]});
    }
  }
  Frame aligned = frame;
  aligned.axes = axes;
  aligned.counts = counts_from_cells(scans, std::move(cells));
  return aligned;
}

/// Drops the lowest cells if there are more than `limit`, and returns whether it did. That costs a
/// peak only the counts that lay below the noise.
bool prune(Sums& sums, std::size_t limit) {
  if (sums.points() <= limit) return false;
  std::vector<float> sample;
  for (std::size_t i = 0; i < sums.points(); i += 61) sample.push_back(sums.values[i]);
  const auto cut =
      sample.begin() + static_cast<std::ptrdiff_t>(
                           sample.size() - sample.size() * (limit * 3 / 4) / sums.points() - 1);
  std::ranges::nth_element(sample, cut);
  Sums kept;
  for (std::uint32_t scan = 0; scan < sums.scans(); ++scan) {
    for (auto i = sums.starts[scan]; i < sums.starts[scan + 1]; ++i) {
      if (sums.values[i] > *cut) kept.push(sums.bins[i], sums.values[i]);
    }
    kept.end_scan();
  }
  sums = std::move(kept);
  return true;
}

}  // namespace

// Two periods count as one if they move the last scan by less than a quarter of a scan.
bool FrameSum::has_period_of(const Frame& frame) const {
  return std::abs(frame.axes.scan_period_ms / axes_.scan_period_ms - 1) <
         std::max(0.002, 0.25 / scans_);
}

// Some files count one scan more in the frames whose last scan holds anything.
bool FrameSum::has_scans_of(const Frame& frame) const {
  return frame.counts.scans() + 1 >= scans_ && frame.counts.scans() <= scans_ + 1;
}

// Plain frames may differ in their number of scans. Multiplexed ones may not, since the sequence
// divides them.
bool FrameSum::fits(const Frame& frame, const RunDecoder& decoder) const {
  return frames_ == 0 ||
         (has_period_of(frame) && (has_scans_of(frame) || decoder.encoding().sequence.empty()));
}

Movement FrameSum::movement_to(const Frame& frame) const {
  if (block_.empty() || !has_period_of(frame) || !has_scans_of(frame)) return {};
  return movement_of(block_.counts(), frame.counts, block_.detector().counts_per_ion);
}

void FrameSum::add(Frame frame, RunDecoder& decoder) {
  if (frames_ == 0) {
    axes_ = frame.axes;
    scans_ = frame.counts.scans();
  }
  if (!has_scans_of(frame) && frame.counts.scans() > scans_) {
    fold_block(decoder);
    scans_ = frame.counts.scans();
    sums_.extend_to(scans_);
    clipped_.extend_to(scans_);
  }
  ++frames_;
  axes_.centroids = frame.axes.centroids;
  axes_.scan_period_ms +=
      (frame.axes.scan_period_ms - axes_.scan_period_ms) / static_cast<double>(frames_);
  if (frame.counts.scans() != scans_ || axis_shift(frame.axes, axes_) > 0.5)
    frame = regridded(frame, axes_, scans_);
  const std::uint32_t ceiling = decoder.study(frame);
  // The other methods are published for single frames.
  const bool alone =
      !decoder.encoding().sequence.empty() && decoder.demux().method != DemuxMethod::pooled;
  if (!block_.accepts(frame, alone ? 1 : decoder.demux().evidence_frames)) fold_block(decoder);
  decoder.note_undecoded(frame.counts, undecoded_);
  pruned_ = pruned_ || frame.uncut_counts_per_ion;
  largest_frame_ = std::max(largest_frame_, frame.counts.points());
  block_.add(frame, ceiling, &frame.counts);
}

/// Calls take(counts, clipped).
void FrameSum::decode_block(RunDecoder& decoder, const auto& take) {
  packets_ = {};
  if (!decoder.decodes(block_.counts())) return take(block_.counts(), block_.clipped());
  auto plain = decoder.decode(block_.counts(), block_);
  packets_ = std::move(plain.packets);
  take(plain.counts, plain.clipped);
}

SummedFrames FrameSum::decoded(RunDecoder& decoder, std::size_t most_points) {
  const double counts_per_ion = counts_per_ion_sum_ + block_.detector().counts_per_ion;
  SummedFrames all{{},         {},
                   axes_,      counts_per_ion / static_cast<double>(blocks_ + 1),
                   undecoded_, decoder.denoised()};
  decode_block(decoder, [&](const Counts& counts, const Counts& clipped) {
    all.clipped = sum_of(clipped_, clipped);
    if (blocks_ == 0 && counts.points() <= most_points) return all.take(counts, !pruned_);
    Sums sums = sum_of(sums_, counts);
    const bool pruned = prune(sums, most_points) || pruned_;
    all.take(sums, !pruned);
  });
  return all;
}

void FrameSum::fold_block(RunDecoder& decoder) {
  if (block_.empty()) return;
  decode_block(decoder, [&](const Counts& counts, const Counts& clipped) {
    sums_ = sum_of(sums_, counts);
    clipped_ = sum_of(clipped_, clipped);
  });
  decoder.note_packets(packets_, true);
  counts_per_ion_sum_ += block_.detector().counts_per_ion;
  ++blocks_;
  block_ = {};
  // Noise would in the end fill every cell.
  pruned_ = prune(sums_, std::max(most_kept_points, 2 * largest_frame_)) || pruned_;
}

void FrameSum::close(RunDecoder& decoder) {
  decoder.note_packets(packets_, true);
  block_ = {};
  sums_ = {};
  clipped_ = {};
  undecoded_ = {};
}

}  // namespace driftd
