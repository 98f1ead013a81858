#pragma once

#include <span>
#include <vector>

namespace driftd {

/// One ion's change, which may as well come from two different ions that were paired by chance.
struct Change {
  double percent = 0;
  /// From counting, in percent squared.
  double variance = 0;
  /// How many percent it changes for one unit of the common shift.
  double lever = 1;
};

struct CommonShift {
  double shift = 0;
  double sd = 0;
  /// The log of the likelihood ratio against all pairs being chance.
  double evidence = 0;
  /// For each change, the probability that it shares the shift.
  std::vector<double> shares;
};

/// Fits a mixture of changes that share one shift, with a scatter of their own, and of changes by
/// chance, which may be the majority. There must be one change at least.
CommonShift fit_common_shift(std::span<const Change> changes);

/// The median of the most values that lie within `width` of each other. There must be one.
double densest(std::vector<double> values, double width);

}  // namespace driftd
