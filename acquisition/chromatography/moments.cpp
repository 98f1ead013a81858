#include "acquisition/chromatography/moments.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "acquisition/fields/condition_mean.hpp"

namespace driftd {
namespace {

constexpr std::uint32_t most_moment_frames = 16;
constexpr double usual_moment_s = 5;
// Slow frames go with broad peaks, and one frame alone shows too few isotopes to give a charge. So
// a moment holds three frames, with half a frame more for the pauses between them.
constexpr double usual_moment_frames = 3.5;

/// One of so many frames that add up to `sum`, which knows the instrument better than it does.
TimedSignal timed_signal(const Frame& frame, const Counts& clipped, const Signal& sum,
                         std::uint32_t frames) {
  SummedFrames own{
      .sums = Columns(frame.counts), .axes = frame.axes, .counts_per_ion = sum.counts_per_ion};
  const Counts saturated = std::isfinite(sum.linear_counts)
                               ? sum_of(clipped, own.sums.reaching(sum.linear_counts / frames))
                               : clipped;
  return {frame.start_s + frame.duration_s / 2,
          Signal(std::move(own), Columns(saturated), sum.widths)};
}

}  // namespace

void keep_in_order(Frame& frame, double& clock_s) {
  frame.start_s = std::max(frame.start_s, clock_s);
  clock_s = frame.start_s + std::max(frame.duration_s / 2, 1e-3);
}

double moment_length_s(const Frame& frame, const AnalysisSettings& settings) {
  return settings.lc_window_s.value_or(
      std::max(usual_moment_s, usual_moment_frames * frame.duration_s));
}

bool Moments::belongs(const Frame& frame, double length_s) const {
  if (frames_.empty()) return true;
  const Frame& first = frames_.front();
  const double bins = frame.axes.bins;
  return block_.accepts(frame, most_moment_frames) &&
         frame.start_s + frame.duration_s - first.start_s <= length_s &&
         std::abs(first.axes.bin_at(frame.axes.mz_at(bins)) - bins) < 0.5 &&
         std::abs(first.axes.scan_period_ms / frame.axes.scan_period_ms - 1) < 0.002;
}

void Moments::add(Frame frame, double length_s) {
  if (!belongs(frame, length_s)) close();
  block_.add(frame, decoder_.study(frame));
  const bool full = frame.duration_s * 2 > length_s;
  frames_.push_back(std::move(frame));
  if (full) close();
}

void Moments::close() {
  if (frames_.empty()) return;
  const SteadyBlock block = std::exchange(block_, {});
  std::vector<Frame> frames = std::exchange(frames_, {});
  const bool multiplexed = !decoder_.encoding().sequence.empty();
  Sums sums = multiplexed ? Sums{} : sum_of(Sums{}, block.counts());
  std::vector<Counts> clipped;
  const Frame& last = frames.back();
  SummedFrames summed{.axes = last.axes, .counts_per_ion = block.detector().counts_per_ion};
  ConditionMean conditions;
  for (Frame& frame : frames) {
    conditions.add(frame.conditions, 1);
    if (multiplexed) {
      auto plain = decoder_.decode(frames.size() == 1 ? block.counts() : frame.counts, block);
      decoder_.note_packets(plain.packets, true);
      sums = sum_of(sums, plain.counts);
      summed.clipped = sum_of(summed.clipped, plain.clipped);
      frame.counts = std::move(plain.counts);
      clipped.push_back(std::move(plain.clipped));
    } else {
      clipped.push_back(
          block.clipped().points() == 0
              ? Counts{}
              : clipped_cells(frame.counts, decoder_.ceiling() * frame.accumulations));
    }
  }
  if (!multiplexed) summed.clipped = sum_of(Sums{}, block.clipped());
  conditions.settle();
  decoder_.note_undecoded(block.counts(), summed.undecoded);
  summed.denoised = decoder_.denoised();
  summed.take(sums, true);
  const auto count = static_cast<std::uint32_t>(frames.size());
  DecodedMoment decoded{
      {++count_, frames.front().start_s, last.start_s + last.duration_s, count, conditions.mean()},
      Signal(std::move(summed)),
      {},
      static_cast<double>(block.counts().total()),
      last.accumulations,
      conditions.implausible()};
  std::vector<std::optional<TimedSignal>> signals(count);
  workers_.for_each(count, [&](std::size_t i, std::size_t /*thread*/) {
    signals[i] = timed_signal(frames[i], clipped[i], decoded.sum, count);
  });
  for (auto& one : signals) {
    if (one) decoded.frames.push_back(std::move(*one));
  }
  take_(std::move(decoded));
}

}  // namespace driftd
