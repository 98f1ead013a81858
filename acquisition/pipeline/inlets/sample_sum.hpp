#pragma once

#include "acquisition/pipeline/inlets/infused_fragments.hpp"
#include "acquisition/pipeline/run_context.hpp"
#include "acquisition/pipeline/step_series.hpp"

namespace driftd {

/// The summed frames of one sample: a whole run, or one injection.
class SampleSum {
 public:
  /// `run` must outlive it.
  SampleSum(RunContext& run, Sample sample);

  void add(Frame frame);
  /// Hands the field steps that are complete to the run.
  void collect_steps();
  /// Fragments are assigned only in the final results.
  Results tabulated(bool final);

  [[nodiscard]] const Sample& sample() const { return sample_; }
  StepSeries& series() { return series_; }

 private:
  RunContext& run_;
  Sample sample_;
  StepSeries series_;
  InfusedFragments fragments_;
};

}  // namespace driftd
