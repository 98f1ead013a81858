#pragma once

#include <map>

#include "acquisition/ions/ion_search.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// The fragment frames of an infusion or of one injection, summed by collision energy. Nothing
/// elutes there, so fragments find their precursors by drift alone.
class InfusedFragments {
 public:
  /// The last two must outlive it.
  InfusedFragments(const RunInfo& info, const AnalysisSettings& settings,
                   DemultiplexerCache& demultiplexers, Workers& workers)
      : decoder_(info, settings, demultiplexers), search_(settings.ions, workers) {}

  void add(const Frame& frame);

  /// Gives the rows their spectra.
  void assign(Results& results);

 private:
  RunDecoder decoder_;
  IonSearch search_;
  std::map<std::optional<double>, FrameSum> sums_;
  std::size_t left_out_ = 0;
};

}  // namespace driftd
