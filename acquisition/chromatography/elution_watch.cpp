#include "acquisition/chromatography/elution_watch.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/fields/condition_log.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::uint32_t band_bins = 32;
constexpr double fewest_watched_frames = 8;
// Of the strongest band's root mean square. In weaker ones, chance makes peaks.
constexpr double weakest_band = 0.02;

}  // namespace

void ElutionWatch::add(const Frame& frame) {
  if (frame.kind != FrameKind::precursor || stepped_) return;
  const auto field = field_level(frame.conditions);
  if (!field_) field_ = field;
  stepped_ = field && std::abs(*field / field_.value_or(1) - 1) > 0.02;
  std::vector<double> counts(std::max<std::size_t>(bands_.size(), frame.axes.bins / band_bins + 1));
  for (std::size_t i = 0; i < frame.counts.points(); ++i)
    counts[std::min<std::size_t>(frame.counts.bins[i] / band_bins, counts.size() - 1)] +=
        frame.counts.values[i];
  bands_.resize(counts.size());
  for (std::size_t i = 0; i < counts.size(); ++i) {
    Band& band = bands_[i];
    band = {counts[i], band.sum + counts[i], band.squares + square(counts[i]),
            band.products + counts[i] * band.last};
  }
  ++frames_;
}

bool ElutionWatch::things_elute() const {
  if (stepped_ || frames_ < fewest_watched_frames) return false;
  const double strongest = std::ranges::max(bands_, {}, &Band::squares).squares;
  return std::ranges::any_of(bands_, [&](const Band& band) {
    // An ion that is there for under half of the run, and for more than a frame or two.
    return band.squares > square(weakest_band) * strongest && band.products > 0.6 * band.squares &&
           band.products * frames_ > 2 * square(band.sum);
  });
}

}  // namespace driftd
