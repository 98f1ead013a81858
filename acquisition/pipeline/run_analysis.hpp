#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "acquisition/pipeline/chromatograph.hpp"
#include "acquisition/pipeline/infused_fragments.hpp"
#include "acquisition/pipeline/injection_cutter.hpp"
#include "acquisition/pipeline/step_series.hpp"
#include "acquisition/pipeline/target_list.hpp"
#include "acquisition/run/record.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

class RunAnalysis;

/// Labelled ions that have yet to be given their CCS.
struct Measured {
  Results results;
  /// The rows of the targets that were not found, which no calibration may see.
  std::vector<Row> missing;
  /// With the last part of a chromatogram: the whole run's totals and its internal standards.
  std::optional<Results> digest;
  /// No earlier part of a chromatogram has a compound of this number or a higher one.
  std::uint32_t first_compound = 1;
  /// That it came from, for the run's options.
  const RunAnalysis* analysis = nullptr;
};

/// Turns the records of one run into ions. It depends on nothing but them, the settings, and
/// the calibration by which its m/z are corrected.
class RunAnalysis {
 public:
  /// `info` must have passed check_run, and the last two must outlive it.
  RunAnalysis(std::uint64_t run_id, RunInfo info, AnalysisSettings settings,
              SharedResources& resources, const Registry& registry);

  [[nodiscard]] const RunInfo& info() const { return info_; }
  [[nodiscard]] const AnalysisSettings& settings() const { return settings_; }

  /// Takes any checked record but the RunInfo. None may follow the RunEnd.
  void add(Record record);

  /// What was completed since the last call: the run, or parts of it.
  std::vector<Measured> take_finished();
  std::vector<Step> take_steps();

  /// The ions so far, if there are frames. Asking changes nothing.
  std::optional<Measured> so_far();

 private:
  /// The frames of one sample: the whole run, or one injection.
  struct Portion {
    Sample sample;
    std::unique_ptr<StepSeries> series;
    std::unique_ptr<InfusedFragments> fragments;
    std::vector<std::string> losses;
  };

  void take(Frame&& frame);
  void take(const Reading& reading);
  void take(const InjectionMark& mark);
  void take(const MoreTargets& more);
  void take(const Gap& gap);
  void take(const RunEnd& end);
  void take(const RunInfo& /*again*/) {}

  void expect_targets();
  [[nodiscard]] double tolerance_ppm() const;
  void apply(const InjectionCutter::Cut& cut);
  void open(const Sample& sample);
  void finish();
  [[nodiscard]] bool awaits_readings(const Portion& portion) const;
  void release_ended(bool all);
  void collect_steps(StepSeries& series);
  /// Fragments are assigned only in the final results.
  Measured measured(Portion& portion, bool final);
  [[nodiscard]] Measured labelled(Results results) const;
  void finish_stretch(bool last);
  void gather_digest(const Results& part);

  std::uint64_t run_id_;
  RunInfo info_;
  AnalysisSettings settings_;
  SharedResources& resources_;
  const Registry& registry_;
  FrameReading reading_;
  ConditionLog log_;
  TargetList targets_;
  InjectionCutter cutter_;
  std::uint64_t frames_ = 0;
  std::uint32_t parts_ = 0;

  Portion in_hand_;
  /// Injections that wait for the readings of their time, in order.
  std::deque<Portion> ended_;
  /// The end of the latest frame, and how far behind that the latest reading came.
  double clock_s_ = 0;
  std::optional<double> reading_lag_s_;

  // Of a chromatogram.
  std::unique_ptr<Chromatograph> chromatograph_;
  Results digest_;
  std::uint32_t rows_handed_over_ = 0;
  /// By name and adduct.
  std::set<std::pair<std::string, std::string>> targets_found_;

  std::vector<Measured> finished_;
  std::vector<Step> steps_;
};

}  // namespace driftd
