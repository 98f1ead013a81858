#pragma once

#include <vector>

#include "acquisition/run/results.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// An ion that formed after the tube, and so has the arrival time of another.
struct Product {
  std::size_t row = 0;
  /// Over one half.
  double probability = 0;
  /// Among the same rows, or null if it is not clear.
  const Row* parent = nullptr;

  [[nodiscard]] bool certain() const { return probability > 0.95; }
};

/// Weighs for each row that it drifted, by its size, that of its other conformers and any that a
/// target states, against each parent that it arrives with and against one that was not seen. A
/// calibrant has drifted.
std::vector<Product> find_products(const Results& results, Workers& workers);

}  // namespace driftd
