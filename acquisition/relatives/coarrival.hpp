#pragma once

#include <span>
#include <utility>

#include "acquisition/run/results.hpp"

namespace driftd {

/// When a product arrives, given its parent. A light one crosses the optics behind the tube sooner,
/// by an amount that depends on the instrument.
class Coarrival {
 public:
  /// `origin` is the run's origin_ms.
  explicit Coarrival(double origin = 0) : origin_ms_(origin) {}

  /// Learns that amount from products and their parents, and returns whether there were enough.
  bool learn(std::span<const std::pair<const Row*, const Row*>> products_and_parents);

  /// The density of the product's log arrival time. With a stepped field, it must hold at each.
  [[nodiscard]] double density(const Row& product, const Row& parent) const;

 private:
  double origin_ms_;
  /// For each factor e in m/z.
  double lead_ms_ = 0.15;
  double lead_sd_ms_ = 0.15;
};

}  // namespace driftd
