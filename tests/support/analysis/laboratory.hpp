#pragma once

#include "tests/support/analysis/science.hpp"

namespace driftd::test {

/// A pipeline that keeps its results and revises them, as the daemon's store does.
struct Laboratory {
  /// Takes the records of any number of runs, each from its RunInfo on.
  void add(const std::vector<Record>& records);
  /// One whole run. Returns its last results.
  const Results& run(const RunInfo& info, const std::vector<Frame>& frames);
  /// The kinds of the alerts that were ever raised.
  [[nodiscard]] std::vector<std::string> raised() const;

  Pipeline pipeline;
  std::uint64_t runs = 0;
  std::vector<Results> results;
  std::vector<Alert> alerts;
};

/// The CCS that are off by over 1% and three standard deviations without a flag, each described.
/// The flags that say nothing against a CCS do not count.
std::vector<std::string> wrong_and_unflagged(const Results& results,
                                             const std::vector<Species>& truth);

}  // namespace driftd::test
