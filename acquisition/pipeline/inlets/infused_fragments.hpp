#pragma once

#include <map>

#include "acquisition/pipeline/frame_sum.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// The fragment frames of an infusion or of one injection, summed by collision energy. Nothing
/// elutes there, so fragments find their precursors by drift alone.
class InfusedFragments {
 public:
  /// `resources` must outlive it.
  InfusedFragments(const RunInfo& info, const AnalysisSettings& settings,
                   SharedResources& resources)
      : reading_(info, settings, resources) {}

  void add(const Frame& frame);

  /// Gives the rows their spectra.
  void assign(Results& results);

 private:
  FrameReading reading_;
  std::map<std::optional<double>, FrameSum> sums_;
  std::size_t left_out_ = 0;
};

}  // namespace driftd
