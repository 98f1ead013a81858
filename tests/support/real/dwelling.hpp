#pragma once

// The crowded stepped run, as if it had been acquired in frames of 1 s for as long as one likes.

#include <vector>

#include "tests/support/analysis/science.hpp"

namespace driftd::test {

class CrowdedSeconds {
 public:
  static constexpr std::size_t seconds_a_field = 30;

  /// It is made once, which takes a few seconds. Any thread may call it.
  static const CrowdedSeconds& get();

  /// So many frames of each field, picked at random, in the order of acquisition.
  [[nodiscard]] std::vector<Frame> programme(const std::vector<std::size_t>& dwell_s,
                                             std::uint64_t seed) const;

  /// The strongest `good` rows of the whole run that are at least `weaker` times weaker than the
  /// strongest, and three times as strong as any other row at their m/z.
  [[nodiscard]] std::vector<Row> leading_rows(std::size_t count, double weaker = 1) const;
  /// Its info, with those rows as targets.
  [[nodiscard]] RunInfo info_for(const std::vector<Row>& targets) const;

  /// The frames that a controller would acquire that moves on when the goal of `wanted` says so.
  [[nodiscard]] std::vector<Frame> steered(RunInfo wanted, std::uint64_t seed) const;

  RunInfo info;
  /// Of the whole run.
  Results results;

 private:
  CrowdedSeconds();

  std::vector<Frame> frames_;
  std::vector<double> fields_;
};

/// How far the CCS of the strongest row at its m/z lies from that of `reference`, in percent.
/// Infinite if there is none.
double ccs_error_percent(const Results& results, const Row& reference);

}  // namespace driftd::test
