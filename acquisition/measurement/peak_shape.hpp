#pragma once

#include <array>
#include <span>

namespace driftd {

/// The arrival time distribution of one conformer: the gate's pulse, spread by diffusion, with an
/// exponential tail. It has unit area and unit width, and its centre is at 0.
class PeakShape {
 public:
  /// `gate` is the pulse's length, in standard deviations of the diffusion, and `tail` the share of
  /// the ions that come late.
  PeakShape(double gate, double tail);

  struct Point {
    double height = 0;
    double slope = 0;
  };
  [[nodiscard]] Point at(double widths) const {
    const double position = (widths + reach) * steps;
    if (!(position > 0 && position < 2 * reach * steps)) return {};
    const auto index = static_cast<std::size_t>(position);
    const double rise = heights_[index + 1] - heights_[index];
    return {heights_[index] + (position - static_cast<double>(index)) * rise, rise * steps};
  }

  /// Those that a run may choose from. The first is a Gaussian.
  static std::span<const PeakShape> candidates();

 private:
  static constexpr int reach = 3;
  static constexpr int steps = 64;
  std::array<float, 2 * reach * steps + 1> heights_{};
};

}  // namespace driftd
