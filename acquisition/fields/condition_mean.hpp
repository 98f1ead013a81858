#pragma once

#include "acquisition/fields/condition_log.hpp"

namespace driftd {

/// A weighted mean of conditions that keeps implausible values and outliers out.
class ConditionMean {
 public:
  void add(const Conditions& conditions, double weight);
  /// Judges the values so far among themselves, and keeps only their sums.
  void settle();

  /// These count only what is settled. A quantity is there if most of the weight had a plausible
  /// value for it.
  [[nodiscard]] Conditions mean() const;
  /// Names a quantity that is absent because its values were implausible. Empty if none is.
  [[nodiscard]] std::string implausible() const;
  /// A quantity of the gas whose values disagree too much for their mean to be trusted, or null.
  [[nodiscard]] const Quantity* unsteady() const;
  [[nodiscard]] std::uint32_t outliers() const;

 private:
  struct Sum {
    double weight = 0;
    double weighted = 0;
    double lowest = 1e300;
    double highest = -1e300;
    double implausible = 0;
    double stray = 0;
    std::uint32_t outliers = 0;
  };
  std::vector<std::pair<Conditions, double>> fresh_;
  double weight_ = 0;
  std::array<Sum, quantities.size()> sums_{};
};

}  // namespace driftd
