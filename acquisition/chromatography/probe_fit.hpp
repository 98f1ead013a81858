#pragma once

#include <span>
#include <utility>

#include "acquisition/chromatography/traces/ion_window.hpp"
#include "acquisition/run/elution.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// Overlapping peaks of one m/z, on the axes of one run.
struct Probe {
  static constexpr std::size_t most_peaks = 4;

  struct Peak {
    double arrival_ms = 0;
    double fwhm_ms = 0;
    /// Empty for background, and then for all the peaks.
    std::optional<Elution> elution;
  };

  /// For its m/z, charge and isotopes.
  Ion ion;
  std::vector<Peak> peaks;
  /// How far all the peaks together may lie from there.
  double retention_sd_s = 0;
  double arrival_sd_ms = 0;

  [[nodiscard]] bool of_background() const { return !peaks.front().elution; }
  /// The first and the last time of the peaks, and the same with margins that show the baseline.
  [[nodiscard]] std::pair<double, double> elutes_over() const;
  [[nodiscard]] std::pair<double, double> read_over() const;
};

/// In counts.
struct ProbedArea {
  double area = 0;
  /// Infinite where the frames do not reach the peak.
  double sd = INFINITY;
  /// The area of such a peak that is as high as the steady level beneath it.
  double beneath = 0;
};

/// Fits the heights of the peaks together, in arrival time and retention time, above whatever is
/// steady. `frames` are of the same scans; background has only their sum. There must be a frame.
std::vector<ProbedArea> fit_probe(const Probe& probe, std::span<const FrameProfile> frames,
                                  double scan_period_ms);

}  // namespace driftd
