#pragma once

#include <deque>
#include <span>
#include <utility>

namespace driftd {

/// How an ion's level scatters from frame to frame, as all the traces of a run show it. For n ions
/// the variance is dispersion times n, plus the square of jitter times n.
class TraceNoise {
 public:
  /// Takes the ions of four successive frames of a trace. Only the latest few hundred are kept.
  void add(std::span<const double, 4> ions);
  /// Estimates the two terms from what was added.
  void learn();

  /// Puts a level on a scale on which its standard deviation is 1.
  [[nodiscard]] double in_sigmas(double ions) const;
  [[nodiscard]] double sd_at(double ions) const;

 private:
  /// Third differences, which are near 0 along a smooth peak: of roots where counting dominates,
  /// and of logs where jitter does.
  std::deque<double> weak_;
  /// Each behind the variance that counting gives it.
  std::deque<std::pair<double, double>> strong_;
  double dispersion_ = 1;
  double jitter_ = 0.1;
};

}  // namespace driftd
