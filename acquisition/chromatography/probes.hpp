#pragma once

// Measures features where other runs say that they are, whether this run found them or not.

#include "acquisition/chromatography/duty_log.hpp"
#include "acquisition/chromatography/moments.hpp"
#include "acquisition/chromatography/probe_fit.hpp"

namespace driftd {

/// Reads a chromatogram's frames once more, and holds only those of the peaks that are eluting.
class Probes {
 public:
  /// `workers` must outlive it.
  Probes(const RunInfo& info, AnalysisSettings settings, Workers& workers,
         std::vector<Probe> probes);
  Probes(const Probes&) = delete;
  Probes& operator=(const Probes&) = delete;
  ~Probes() = default;

  /// Takes every frame of one polarity.
  void add(Frame frame);
  /// For each probe, the area of each of its peaks, as if all frames were precursor frames. There
  /// are none where the run has no frames.
  std::vector<std::vector<ProbedArea>> finish();

 private:
  struct Open {
    std::size_t index = 0;
    IonWindow window;
    double scan_period_ms = 0;
    std::vector<FrameProfile> frames;
  };
  void read(const DecodedMoment& decoded);
  void close_before(double time_s);

  AnalysisSettings settings_;
  Workers& workers_;
  DemultiplexerCache cache_{workers_};
  RunDecoder decoder_;
  Moments moments_;
  DutyLog duty_;
  std::uint32_t to_trim_;
  double clock_s_ = -1e300;
  std::vector<Probe> probes_;
  /// Their indices, with the next to begin last.
  std::vector<std::size_t> waiting_;
  std::vector<Open> open_;
  std::vector<std::vector<ProbedArea>> areas_;
};

}  // namespace driftd
