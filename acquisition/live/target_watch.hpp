#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "acquisition/live/goal_keeper.hpp"
#include "acquisition/pipeline/pipeline.hpp"

namespace driftd {

/// Follows the targets of one open run at the instrument's pace. It cuts each frame down to the m/z
/// around them and around a few strong ions, which show the instrument, and gives only that to a
/// pipeline. A calibrant run's targets are its calibrants.
class TargetWatch {
 public:
  /// The windows of more would leave little to cut away.
  static constexpr std::size_t most_targets = 2000;

  /// Whether the run has anything to follow. Only a run of one sample has, and without a goal only
  /// one of few enough targets.
  static bool serves(const RunInfo& info);

  /// `pipeline` must outlive it, and have no other run of this id.
  TargetWatch(Pipeline& pipeline, std::uint64_t run_id, RunInfo info);
  ~TargetWatch() { pipeline_.drop(run_id_); }
  TargetWatch(const TargetWatch&) = delete;
  TargetWatch& operator=(const TargetWatch&) = delete;

  /// Takes frames, readings and gaps. Targets that come later need a new watch, from the start.
  void add(const Record& record);

  /// Provisional results with only the rows of the targets, if there are frames.
  std::optional<Results> results();
  /// For the latest results, if the run has a goal.
  std::optional<Goal> goal(const Results& results);

 private:
  /// The tallest cell of each bin of a frame, at any arrival time, since that changes with the
  /// field and multiplexed packets have several.
  struct Skyline {
    explicit Skyline(const Frame& frame);
    /// In one accumulation.
    [[nodiscard]] double tallest_near(double mz) const;

    Axes axes;
    std::uint32_t accumulations;
    std::vector<std::uint32_t> tallest;
  };

  struct Window {
    double lowest_mz;
    double highest_mz;
  };
  void add_window(double mz, double above_mz);
  void add_anchors(const Frame& frame);
  [[nodiscard]] Frame cut_down(const Frame& frame) const;
  [[nodiscard]] std::optional<double> headroom_of(const Row& row, const Results& results) const;

  Pipeline& pipeline_;
  std::uint64_t run_id_;
  RunInfo info_;
  /// By their lowest m/z. They may overlap.
  std::vector<Window> windows_;
  std::vector<Polarity> anchored_;
  std::deque<Skyline> latest_;
  GoalKeeper keeper_;
  /// Whether the goal has been judged since the last record.
  bool judged_ = true;
  bool rich_ = false;
};

}  // namespace driftd
