#pragma once

#include "acquisition/association/ion_table.hpp"
#include "acquisition/chromatography/infused_fragments.hpp"
#include "acquisition/ions/step_ions.hpp"
#include "acquisition/pipeline/run_context.hpp"
#include "acquisition/summing/step_series.hpp"

namespace driftd {

/// The summed frames of one sample: a whole run, or one injection.
class SampleSum {
 public:
  /// `run` must outlive it.
  SampleSum(RunContext& run, Sample sample);
  SampleSum(const SampleSum&) = delete;
  SampleSum& operator=(const SampleSum&) = delete;
  ~SampleSum() = default;

  void add(Frame frame);
  /// Begins the search for ions in the background, in case no frame follows.
  void search_ahead() { ions_.search_ahead(); }
  /// Hands the field steps that are complete to the run.
  void collect_steps();
  /// Fragments are assigned only in the final results.
  Results tabulated(bool final);
  /// What those results came from, if they are final and of one field, and there are targets.
  std::shared_ptr<const Signal> signal_for_targets(const Results& results);

  [[nodiscard]] const Sample& sample() const { return sample_; }
  StepSeries& series() { return series_; }

 private:
  [[nodiscard]] bool has_targets() const {
    return !run_.targets.empty() || !sample_.targets.empty();
  }

  RunContext& run_;
  Sample sample_;
  StepSeries series_;
  StepIons ions_;
  LiveCatalogue catalogue_;
  InfusedFragments fragments_;
};

}  // namespace driftd
