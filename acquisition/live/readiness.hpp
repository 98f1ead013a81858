#pragma once

#include <string>
#include <vector>

#include "acquisition/calibration/registry.hpp"
#include "acquisition/drift/alert.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// What is known of the instrument before a run begins.
struct Outlook {
  const Registry& registry;
  const AnalysisSettings& settings;
  /// The active ones.
  std::span<const Alert> alerts;
  /// The instrument's latest results, which show its gauges, or null.
  const Results* latest = nullptr;
};

/// Why a run that began as `info` says would get no CCS that can be trusted, or would get none if
/// it began `within_s` later. Empty if it would. `info` must have passed check_run.
std::vector<std::string> obstacles_to_ccs(const RunInfo& info, double within_s,
                                          const Outlook& outlook);

}  // namespace driftd
