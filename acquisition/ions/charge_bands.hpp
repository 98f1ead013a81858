#pragma once

#include <vector>

#include "acquisition/ions/hypotheses.hpp"

namespace driftd {

/// Which charges are likely where. Each charge lies in a band of its own of arrival time against
/// m/z, which the sure ions of the same frames trace out.
class ChargeBands {
 public:
  /// Learns from the peaks whose heavier neighbours fit one charge clearly better than any other.
  ChargeBands(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals);

  /// The probability of each charge from 0 up: by m/z alone, and where the spot lies.
  struct Priors {
    std::vector<double> plain;
    std::vector<double> here;
  };
  /// Up to `highest` at least. The spot's own isotopes have no say.
  void priors_at(const Spot& spot, int highest, Priors& both) const;

 private:
  struct Point {
    double log_mz;
    double height;
    int charge;
  };
  std::vector<Point> points_;
};

}  // namespace driftd
