#pragma once

#include <array>
#include <deque>
#include <vector>

namespace driftd {

/// A precursor that a fragment could have come from.
struct Origin {
  /// How much later the fragment arrives, and how well that is measured.
  double later_ms = 0;
  double sd_ms = 0;
  /// The log of the fragment's m/z over the precursor's.
  double log_mz_ratio = 0;
  bool lost_charge = false;
  /// The fragment is the precursor itself, which came through the collision cell whole.
  bool survived = false;
  /// Its probability before arrival times are looked at. Those of one fragment add up to under 1.
  double prior = 0;
};

/// A stronger field in the collision cell moves every ion in time. A light fragment crosses the
/// cell sooner than a heavy one, and one with less charge later. This is that offset, learnt from a
/// run's own fragments.
class DriftOffset {
 public:
  /// No offset is sought beyond this.
  static constexpr double widest_ms = 1.6;

  /// Takes the rival origins of one fragment. It keeps the latest few hundred.
  void add(std::vector<Origin> origins);
  /// Fits the offset again, if there is enough that is new.
  void learn();

  [[nodiscard]] double of(const Origin& origin) const;
  /// The probability of each origin. What is missing to 1 is that of a precursor that was not seen.
  [[nodiscard]] std::vector<double> weigh(const std::vector<Origin>& origins) const;

 private:
  void search();
  void refine();

  std::deque<std::vector<Origin>> fragments_;
  std::size_t fresh_ = 0;
  /// Set once the search for the offset has had a full set of fragments. After that the fit is only
  /// refined.
  bool found_ = false;
  /// The offset's terms: a constant, one for the log of the m/z ratio, and one for a loss of
  /// charge.
  std::array<double, 3> terms_ms_{};
  double scatter_ms_ = 0.3;
};

}  // namespace driftd
