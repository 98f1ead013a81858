#pragma once

#include <array>
#include <span>
#include <utility>

#include "acquisition/support/four.hpp"

namespace driftd {

/// The arrival time distribution of one conformer: the gate's pulse, spread by diffusion, with an
/// exponential tail. It has unit area and unit width, and its centre is at 0.
class PeakShape {
 public:
  /// `gate` is the pulse's length, in standard deviations of the diffusion, and `tail` the share of
  /// the ions that come late.
  PeakShape(double gate, double tail);

  /// The heights and the slopes at four offsets, in widths.
  [[nodiscard]] std::pair<Four, Four> at(Four widths) const {
    Four position = (widths + reach) * steps;
    position = ((position > 0) & (position < 2 * reach * steps)) ? position : Four{};
    const auto index = __builtin_convertvector(position, FourInts);
    const auto gathered = [&](const float* from) {
      return Four{from[index[0]], from[index[1]], from[index[2]], from[index[3]]};
    };
    const Four low = gathered(heights_.data());
    const Four rise = gathered(heights_.data() + 1) - low;
    return {low + (position - __builtin_convertvector(index, Four)) * rise, rise * steps};
  }
  [[nodiscard]] double at(double widths) const {
    return at(Four{} + static_cast<float>(widths)).first[0];
  }

  /// Becomes a mix, of which `other` has this share.
  void move_towards(const PeakShape& other, double share);

  /// Those that a run's shape is a mix of. The first is a Gaussian.
  static std::span<const PeakShape> candidates();

 private:
  static constexpr int reach = 3;
  static constexpr int steps = 64;
  /// The first two are 0, which is the height beyond the reach.
  std::array<float, 2 * reach * steps + 1> heights_{};
};

}  // namespace driftd
