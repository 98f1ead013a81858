#include "tests/support/real/recutting.hpp"

#include <algorithm>
#include <random>
#include <span>

namespace driftd::test {
namespace {

constexpr std::uint32_t pulse_counts = 100;

void deal(const Counts& counts, std::span<Frame> hands, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  for (std::uint32_t scan = 0; scan < counts.scans(); ++scan) {
    for (auto i = counts.starts[scan]; i < counts.starts[scan + 1]; ++i) {
      for (std::uint32_t left = counts.values[i]; left > 0;) {
        const std::uint32_t pulse = std::min(left, pulse_counts);
        left -= pulse;
        Counts& hand = hands[random() % hands.size()].counts;
        if (hand.points() > hand.starts.back() && hand.bins.back() == counts.bins[i]) {
          hand.values.back() += pulse;
        } else {
          hand.push(counts.bins[i], pulse);
        }
      }
    }
    for (Frame& hand : hands) hand.counts.end_scan();
  }
}

}  // namespace

std::vector<Frame> dealt(const std::vector<Frame>& frames, std::uint32_t hands) {
  std::vector<Frame> all;
  for (const Frame& whole : frames) {
    Frame hand = whole;
    hand.counts = {};
    hand.duration_s /= hands;
    hand.accumulations = std::max(1U, rounded_count(1.0 * whole.accumulations / hands));
    for (std::uint32_t i = 0; i < hands; ++i) {
      hand.number = static_cast<std::uint32_t>(all.size() + 1);
      hand.start_s = whole.start_s + i * hand.duration_s;
      all.push_back(hand);
    }
    deal(whole.counts, std::span(all).last(hands), whole.number);
  }
  return all;
}

Frame thinned(const Frame& frame, std::uint32_t hands) {
  Frame first = std::move(dealt({frame}, hands).front());
  first.number = frame.number;
  return first;
}

Frame shifted(Frame frame, std::uint32_t scans, std::uint32_t bins) {
  frame.counts.starts.insert(frame.counts.starts.begin(), scans, 0);
  for (std::uint32_t& bin : frame.counts.bins) bin += bins;
  frame.axes.bins += bins;
  frame.axes.mz_intercept_us += bins * frame.axes.bin_width_ns / 1000;
  return frame;
}

Frame amplified(Frame frame, std::uint32_t gain) {
  for (std::uint32_t& value : frame.counts.values) value *= gain;
  return frame;
}

}  // namespace driftd::test
