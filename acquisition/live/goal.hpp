#pragma once

#include <optional>
#include <string>
#include <vector>

#include "acquisition/run/results.hpp"

namespace driftd {

/// A target that is absent or out of reach does not hold the run up.
enum class TargetState { unseen, gathering, enough, absent, out_of_reach };

/// Where one target stands on its way to the goal. It is judged by its strongest ion.
struct TargetProgress {
  std::string name;
  TargetState state = TargetState::unseen;
  std::string adduct;
  std::uint32_t ion_id = 0;
  std::optional<double> ccs_a2;
  /// The half-width of the 95% interval that counting statistics leave on that CCS.
  std::optional<double> ccs_percent;
  /// At this field.
  std::optional<double> needs_s;
  /// How many times taller it could be in the latest frames before it saturates.
  std::optional<double> headroom;
  /// How long it takes at one field in all, as of the last time that it had a row.
  std::optional<double> takes_s;
};

/// Advice to the control software.
struct Goal {
  double ccs_percent = 0;
  /// How many of the run's frames it takes in.
  std::uint64_t frames = 0;
  /// The latest that is in its step, as the sender numbered it.
  std::uint32_t frame = 0;
  std::uint32_t step = 0;
  bool field_enough = false;
  bool run_enough = false;
  double needs_s = 0;
  /// How many different fields have been held, and how many a CCS is expected to take.
  std::uint32_t fields = 0;
  std::uint32_t fields_wanted = 0;
  std::vector<TargetProgress> targets;
};

/// The row by which a target is judged, or null if it has none that could give a CCS.
const Row* leading_row(const Results& results, const std::string& target);

/// Whether there are enough clear ions for their lines across the fields to be fitted together.
bool is_rich(const Results& results);

/// Judges provisional results against the run's goal, for each of `info.targets`. `before` is the
/// last answer for the same run and polarity, or empty. The count of frames and the headrooms are
/// left for the caller.
Goal goal_of(const Results& results, const RunInfo& info, bool rich, const Goal& before);

}  // namespace driftd
