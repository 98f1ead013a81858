#pragma once

#include <memory>

#include "acquisition/pipeline/run_context.hpp"
#include "acquisition/run/record.hpp"

namespace driftd {

/// How the frames of one kind of inlet become results. What it completes goes to the run's context.
class InletAnalysis {
 public:
  InletAnalysis() = default;
  InletAnalysis(const InletAnalysis&) = delete;
  InletAnalysis& operator=(const InletAnalysis&) = delete;
  virtual ~InletAnalysis() = default;

  virtual void add(Frame frame) = 0;
  virtual void mark(const InjectionMark& /*mark*/) {}
  /// The reading is in the log already.
  virtual void heard(const Reading& /*reading*/) {}
  /// The log is about to forget its older readings.
  virtual void settle_conditions() {}
  /// Begins in the background what finish would have to do. It changes no result.
  virtual void anticipate_end() {}
  /// The injection that the latest frame belongs to, or null.
  [[nodiscard]] virtual const Sample* sample_in_hand() const { return nullptr; }

  /// No record follows.
  virtual void finish() = 0;
  /// The ions so far, if there are any to show. Asking changes nothing.
  virtual std::optional<Measured> so_far() { return std::nullopt; }
};

/// `run` must outlive each.
std::unique_ptr<InletAnalysis> single_sample_analysis(RunContext& run);
std::unique_ptr<InletAnalysis> injections_analysis(RunContext& run);
std::unique_ptr<InletAnalysis> chromatogram_analysis(RunContext& run);

}  // namespace driftd
