#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "acquisition/drift/monitor.hpp"
#include "acquisition/drift/open_run_watch.hpp"
#include "acquisition/pipeline/inlets/inlet_analysis.hpp"

namespace driftd {

/// Turns the records of one run into ions. It depends on nothing but them, the settings, and the
/// calibrations so far.
class RunAnalysis {
 public:
  /// `info` must have passed check_run, and the last two must outlive it.
  RunAnalysis(std::uint64_t run_id, RunInfo info, AnalysisSettings settings,
              SharedResources& resources, const Registry& registry);

  [[nodiscard]] const RunInfo& info() const { return run_.info; }
  [[nodiscard]] const AnalysisSettings& settings() const { return run_.settings; }

  /// Takes any checked record but the RunInfo. None may follow the RunEnd.
  void add(Record record);
  void anticipate_end() { inlet_->anticipate_end(); }

  /// What was completed since the last call: the run, or parts of it.
  std::vector<Measured> take_finished();
  std::vector<Step> take_steps();

  /// Tells the monitor what the run has shown since the last call. Null only drops that.
  void report_to(Monitor* monitor);

  /// The ions so far, if there are frames. Asking changes nothing.
  std::optional<Measured> so_far();

 private:
  void take(Frame&& frame);
  void take(const Reading& reading);
  void take(const InjectionMark& mark) { inlet_->mark(mark); }
  void take(const MoreTargets& more) { run_.add_targets(more.targets); }
  void take(const Gap& gap);
  void take(const RunEnd& end);
  void take(const RunInfo& /*again*/) {}

  void note_course(Measured& measured) const;

  RunContext run_;
  std::unique_ptr<InletAnalysis> inlet_;
  OpenRunWatch watch_;
  std::uint64_t frames_ = 0;
};

}  // namespace driftd
