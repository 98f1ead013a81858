#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "acquisition/fields/condition_mean.hpp"
#include "acquisition/fields/field_tracker.hpp"
#include "acquisition/fields/held_steps.hpp"
#include "acquisition/run/results.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/summing/frame_sum.hpp"

namespace driftd {

/// Sums the precursor frames of one sample by field step, and keeps each step's conditions.
class StepSeries {
 public:
  /// Called with the number of a step that no frame can join, before its sum is freed.
  using Closing = std::function<void(std::uint32_t number)>;

  /// The references must outlive it.
  StepSeries(const RunInfo& info, const AnalysisSettings& settings, RunDecoder& decoder,
             const ConditionLog& log, Closing closing);

  /// A frame may wait here for the reading that confirms its field, or for the frames that show
  /// it is not among the last, which are trimmed.
  void add(Frame frame);
  /// Tells it that the log has a new reading.
  void release_waiting();
  /// Settles the conditions of the frames so far, before the log forgets their readings.
  void settle_conditions();
  /// No frame follows.
  void finish();

  /// The steps that were completed since the last call.
  std::vector<Step> take_completed();

  [[nodiscard]] bool empty() const { return entries_.empty(); }
  /// The steps so far, in order.
  [[nodiscard]] std::vector<Step> steps() const;
  [[nodiscard]] std::size_t step_count() const { return entries_.size(); }
  FrameSum& sum_of_step(std::uint32_t number) { return entries_[number - 1].sum; }
  [[nodiscard]] double counts_of_step(std::uint32_t number) const {
    return entries_[number - 1].counts;
  }
  [[nodiscard]] double accumulations_of_step(std::uint32_t number) const {
    return entries_[number - 1].accumulations;
  }
  /// The latest frame that has been given a step.
  [[nodiscard]] const Reach& reach() const { return reach_; }

  /// Fills in the counts of frames, the limits of the axes and the warnings.
  void describe(Results& results) const;
  [[nodiscard]] double scan_period_ms() const;
  /// The end of the last frame that has no pressure or temperature of its own, if there is one.
  [[nodiscard]] std::optional<double> needs_readings_until_s() const { return unread_until_s_; }

 private:
  struct FrameMoment {
    double time_s;
    double duration_s;
    double weight;
    Conditions conditions;
  };
  struct Entry {
    Step step;
    StepEvidence evidence;
    double counts = 0;
    double accumulations = 0;
    FrameSum sum;
    /// This step began at a jump in the arrival times, with no change in the field's readback.
    bool jumped = false;
    bool has_field = false;
    ConditionMean settled;
    std::vector<FrameMoment> moments;
  };

  void release(bool all);
  /// Opens a step for the frame if need be, and closes those that no frame can join any more.
  Entry& entry_for(const Frame& frame, std::optional<double> level);
  void place(Frame frame, const Conditions& field);
  void extend_trace(const FrameMoment& moment);
  void close(Entry& entry);
  [[nodiscard]] ConditionMean mean_of(const Entry& entry) const;
  void describe_conditions(Results& results) const;
  [[nodiscard]] Step step_of(const Entry& entry) const;

  const RunInfo& info_;
  const AnalysisSettings& settings_;
  RunDecoder& decoder_;
  const ConditionLog& log_;
  Closing closing_;
  FieldTracker tracker_;
  std::deque<Frame> waiting_;
  std::deque<Entry> entries_;
  std::vector<std::size_t> open_;
  std::vector<std::uint32_t> completed_;
  std::vector<FrameMoment> trace_;
  std::size_t trace_stride_ = 1;
  std::size_t traced_ = 0;
  std::uint32_t seen_ = 0;
  std::uint32_t unsettled_ = 0;
  std::uint32_t misfits_ = 0;
  std::uint32_t overflow_ = 0;
  std::uint32_t declared_step_ = 0;
  Reach reach_;
  std::optional<double> unread_until_s_;
};

}  // namespace driftd
