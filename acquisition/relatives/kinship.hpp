#pragma once

#include <vector>

#include "acquisition/relatives/forms.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// Judges from masses alone whether one ion could break up into another.
class Kinship {
 public:
  /// The strongest rows tell which neutrals a cluster of this sample could hold.
  explicit Kinship(const Results& results);

  /// The share of such parents that would show this product: none if it cannot come from it, or if
  /// nothing but its smaller mass says that it could. `sd_da` is how well their masses compare.
  [[nodiscard]] double product_rate(const Ion& parent, const Ion& product, double sd_da) const;

 private:
  struct Neutral {
    double da;
    double rate;
  };
  /// For a parent that holds the same compound: several molecules of it, or one charge more.
  [[nodiscard]] double cluster_rate(const Ion& parent, const Ion& product, double sd_da) const;

  /// What carrying one charge adds to a mass.
  std::vector<double> carriers_da_;
  /// By mass.
  std::vector<Neutral> losses_;
  /// For each whole mass, the first of them at or above it.
  std::vector<std::ptrdiff_t> first_losses_{0};
};

}  // namespace driftd
