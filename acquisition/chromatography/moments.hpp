#pragma once

#include <functional>

#include "acquisition/chromatography/feature.hpp"
#include "acquisition/chromatography/traces/ion_window.hpp"
#include "acquisition/demux/run_decoder.hpp"

namespace driftd {

/// Some files give every frame the same start. This moves it behind `clock_s`, and that on.
void keep_in_order(Frame& frame, double& clock_s);

/// How long a moment of such frames lasts at most.
double moment_length_s(const Frame& frame, const AnalysisSettings& settings);

struct DecodedMoment {
  Moment moment;
  Signal sum;
  std::vector<TimedSignal> frames;
  /// Before decoding.
  double total_counts = 0;
  std::uint32_t accumulations = 0;
  /// Which of its conditions cannot be right, if any.
  std::string implausible;
};

/// Gathers the successive frames of one kind into moments, and decodes them.
class Moments {
 public:
  using Take = std::function<void(DecodedMoment)>;

  /// The first two must outlive it.
  Moments(RunDecoder& decoder, Workers& workers, Take take)
      : decoder_(decoder), workers_(workers), take_(std::move(take)) {}

  void add(Frame frame, double length_s);
  /// Hands over the frames that it holds, if any.
  void close();

 private:
  [[nodiscard]] bool belongs(const Frame& frame, double length_s) const;

  RunDecoder& decoder_;
  Workers& workers_;
  Take take_;
  SteadyBlock block_;
  std::vector<Frame> frames_;
  std::uint32_t count_ = 0;
};

}  // namespace driftd
