#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

namespace driftd {

/// How the ions moved, which points to the cause.
enum class DriftPattern { unknown, all_alike, constant_time, some_ions };

/// What the ions that recur from earlier runs say of one set of results.
struct DriftCheck {
  /// The shift of CCS that was set as the limit.
  double limit_percent = 0;
  /// How many ions it rests on.
  std::uint32_t ions = 0;
  /// Their common shift, or that of the `moved_ions` where only some moved. Empty if too few recur:
  /// the results are then not checked.
  std::optional<double> ccs_percent;
  double ccs_sd_percent = 0;
  double mass_ppm = 0;
  double mass_sd_ppm = 0;
  DriftPattern pattern = DriftPattern::unknown;
  /// Of the patterns `constant_time` and `some_ions`.
  double delay_ms = 0;
  std::uint32_t moved_ions = 0;
  /// Every internal standard had been seen at its usual CCS before. One that never was may be the
  /// only witness of a fault under which the recurring ions were learnt.
  bool standards_known = false;
  /// The largest lasting shift of CCS between the run's start and these frames.
  double within_run_percent = 0;
  /// Too few ions recur to tell, and an alert said that the CCS had drifted.
  bool presumed_off = false;

  [[nodiscard]] bool is_shifted() const {
    return std::abs(ccs_percent.value_or(0)) > std::max(limit_percent, 3 * ccs_sd_percent);
  }

  [[nodiscard]] bool moved_within_run() const {
    return std::abs(within_run_percent) > limit_percent;
  }

  /// Whether a standard that is off must itself be split or interfered with.
  [[nodiscard]] bool overrules_standards() const {
    return standards_known && ccs_percent &&
           std::abs(*ccs_percent) + 2 * ccs_sd_percent < limit_percent / 2;
  }

  bool operator==(const DriftCheck&) const = default;
};

}  // namespace driftd
