#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "acquisition/run/results.hpp"

namespace driftd {

struct WellSummary {
  std::uint64_t run_id = 0;
  Sample sample;
  /// Of its first internal standard, if it has one. The deviation is from the CCS that the standard
  /// was expected to have, which no fault during the campaign moves.
  std::optional<double> standard_ccs_a2;
  std::optional<double> deviation_percent;
  std::optional<double> standard_intensity;
  /// Why it should be injected again; empty if it is sound, or if a later injection of it is.
  std::string fault;
  /// Whether this injection itself had no fault, and so counts in the means.
  bool sound = true;
};

/// One for each result, in order. Only the rows of targets are looked at.
std::vector<WellSummary> summarise_wells(std::span<const Results> runs);

}  // namespace driftd
