#include "acquisition/pipeline/frame_sum.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/demux/clipping.hpp"
#include "acquisition/fields/arrival_jump.hpp"
#include "acquisition/frame/detector.hpp"
#include "acquisition/ions/ion_finder.hpp"
#include "acquisition/peaks/saturation.hpp"

namespace driftd {
namespace {

constexpr std::size_t most_points = 2'500'000;

// Noise would in the end fill every cell. Dropping the lowest cells bounds the memory and costs a
// peak only the counts that lay below the noise.
void prune(Sums& sums, std::size_t limit) {
  if (sums.points() <= limit) return;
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
}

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

}  // namespace

FrameReading::FrameReading(const RunInfo& info, const AnalysisSettings& settings,
                           SharedResources& resources)
    : resources_(resources),
      demux_(settings.demux),
      ions_(settings.ions),
      encoding_{info.sequence},
      ceiling_(info.ceiling != 0 ? info.ceiling : settings.ceiling) {
  demux_.method = info.demux_method.value_or(demux_.method);
}

std::uint32_t FrameReading::study(const Frame& frame) {
  const auto before = std::pair(denoised_, encoding_.sequence);
  denoised_ = frame.counts_per_ion.has_value();
  if (!encoding_.confirmed) {
    encoding_ = judge_encoding(frame.counts, counts_per_ion(frame), encoding_.sequence);
  }
  if (before != std::pair(denoised_, encoding_.sequence)) ++changes_;
  // A peak that rises can pass for a ceiling on its way.
  if (!ceiling_stated_ &&
      tallest(frame.counts) > 1.0 * ceiling_ * std::max(1U, frame.accumulations))
    ceiling_ = 0;
  const std::uint32_t ceiling = clipping_ceiling(frame, ceiling_);
  // A frame that another program decoded is scaled up, and its plateau is no digitizer's.
  if (const auto each = std::max(1U, frame.accumulations); ceiling % each == 0)
    ceiling_ = ceiling / each;
  return ceiling;
}

FrameReading::Plain FrameReading::decode(const Counts& counts, const SteadyBlock& block) {
  if (encoding_.sequence.empty() || counts.scans() % encoding_.sequence.size() != 0) {
    return {counts, block.clipped()};
  }
  Demultiplexer& demultiplexer = resources_.demultiplexer(encoding_.sequence, demux_);
  Decoded decoded = demultiplexer.decode(counts, block.counts(), block.detector());
  if (decoded.packets.peaks > 0) packets_ = std::move(decoded.packets);
  Counts clipped = decoded_clipping(block.clipped(), decoded.counts, demultiplexer.sequence());
  return {std::move(decoded.counts), std::move(clipped)};
}

void FrameReading::note_undecoded(const Counts& counts, std::vector<float>& spectrum) const {
  if (encoding_.sequence.empty()) return;
  spectrum.resize(std::max<std::size_t>(spectrum.size(), counts.end_bin()));
  for (std::size_t i = 0; i < counts.points(); ++i)
    spectrum[counts.bins[i]] += static_cast<float>(counts.values[i]);
}

std::vector<Ion> FrameReading::find_ions(const Sums& sums, const Sums& clipped, const Axes& axes,
                                         double counts_per_ion, std::span<const float> undecoded) {
  if (sums.points() == 0) return {};
  const PeakScale scale = measure_scale(sums, clipped, axes, counts_per_ion);
  PeakFinder& finder = resources_.peak_finder();
  const double limit = linear_limit(sums, scale);
  std::vector<Peak> peaks = std::isinf(limit)
                                ? finder.find(sums, clipped, scale)
                                : finder.find(sums, with_cells_above(clipped, sums, limit), scale);
  return explain_as_ions(
      std::move(peaks),
      {sums, finder.grid(), axes, scale, denoised_ || !encoding_.sequence.empty(), undecoded},
      known_, ions_, resources_.workers());
}

// A period that moves no scan by a quarter of itself is the same for the sum.
bool FrameSum::has_period_of(const Frame& frame) const {
  return std::abs(frame.axes.scan_period_ms / axes_.scan_period_ms - 1) <
         std::max(0.002, 0.25 / scans_);
}

// Some files count one scan more in the frames whose last scan holds anything.
bool FrameSum::has_scans_of(const Frame& frame) const {
  return frame.counts.scans() + 1 >= scans_ && frame.counts.scans() <= scans_ + 1;
}

// Only the gate's sequence gives the number of scans a meaning.
bool FrameSum::fits(const Frame& frame, const FrameReading& reading) const {
  return frames_ == 0 ||
         (has_period_of(frame) && (has_scans_of(frame) || reading.encoding().sequence.empty()));
}

bool FrameSum::jumped(const Frame& frame) const {
  return !block_.empty() && has_period_of(frame) && has_scans_of(frame) &&
         arrivals_jumped(block_.counts(), frame.counts, block_.detector().counts_per_ion);
}

void FrameSum::add(const Frame& frame, FrameReading& reading) {
  if (frames_ == 0) {
    axes_ = frame.axes;
    scans_ = frame.counts.scans();
  }
  if (!has_scans_of(frame) && frame.counts.scans() > scans_) {
    fold_block(reading);
    scans_ = frame.counts.scans();
    sums_.extend_to(scans_);
    clipped_.extend_to(scans_);
  }
  ++frames_;
  axes_.scan_period_ms +=
      (frame.axes.scan_period_ms - axes_.scan_period_ms) / static_cast<double>(frames_);
  if (frame.counts.scans() != scans_ || axis_shift(frame.axes, axes_) > 0.5) {
    add_aligned(regridded(frame, axes_, scans_), reading);
  } else {
    add_aligned(frame, reading);
  }
  ions_current_ = false;
}

void FrameSum::add_aligned(const Frame& frame, FrameReading& reading) {
  const std::uint32_t ceiling = reading.study(frame);
  // The other methods are published for single frames.
  const bool alone =
      !reading.encoding().sequence.empty() && reading.demux().method != DemuxMethod::pooled;
  if (!block_.accepts(frame, alone ? 1 : reading.demux().evidence_frames)) fold_block(reading);
  block_.add(frame, ceiling);
  reading.note_undecoded(frame.counts, undecoded_);
  largest_frame_ = std::max(largest_frame_, frame.counts.points());
}

void FrameSum::fold_block(FrameReading& reading) {
  if (block_.empty()) return;
  const auto plain = reading.decode(block_.counts(), block_);
  sums_ = sum_of(sums_, plain.counts);
  clipped_ = sum_of(clipped_, plain.clipped);
  counts_per_ion_sum_ += block_.detector().counts_per_ion;
  ++blocks_;
  block_ = {};
  prune(sums_, std::max(most_points, 2 * largest_frame_));
}

const std::vector<Ion>& FrameSum::ions(FrameReading& reading) {
  // Once it is closed, a sum has no frames left in which to seek a new target.
  if (block_.empty() || (ions_current_ && changes_ == reading.changes())) return ions_;
  changes_ = reading.changes();
  const auto plain = reading.decode(block_.counts(), block_);
  const double counts_per_ion =
      (counts_per_ion_sum_ + block_.detector().counts_per_ion) / static_cast<double>(blocks_ + 1);
  ions_ = reading.find_ions(sum_of(sums_, plain.counts), sum_of(clipped_, plain.clipped), axes_,
                            counts_per_ion, undecoded_);
  ions_current_ = true;
  return ions_;
}

void FrameSum::close(FrameReading& reading) {
  ions(reading);
  block_ = {};
  sums_ = {};
  clipped_ = {};
  undecoded_ = {};
}

}  // namespace driftd
