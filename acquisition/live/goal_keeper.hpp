#pragma once

#include <deque>
#include <map>

#include "acquisition/live/goal.hpp"
#include "acquisition/run/record.hpp"

namespace driftd {

/// Carries a run's goal from one set of results to the next. It holds back advice that would be of
/// the field before, and joins that of the two polarities.
class GoalKeeper {
 public:
  /// Whether the record begins another field or polarity. The goal is then best judged once more
  /// before it is noted, since a weak target has no row while the next field is young.
  [[nodiscard]] bool turns_at(const Record& record) const;
  /// Tell it of every record of the run.
  void note(const Record& record);

  /// `results` are provisional, and `rich` is as for goal_of.
  Goal judge(const Results& results, const RunInfo& info, bool rich);

 private:
  [[nodiscard]] bool changes_field(const Record& record) const;

  std::uint64_t frames_ = 0;
  /// The latest that a frame or a reading has stated.
  std::optional<double> level_;
  std::uint32_t declared_step_ = 0;
  Polarity polarity_ = Polarity::unknown;
  /// The numbers of the latest precursor frames at that field.
  std::deque<std::uint32_t> at_field_;
  std::map<Polarity, Goal> latest_;
};

}  // namespace driftd
