#pragma once

#include <map>
#include <span>
#include <vector>

#include "acquisition/run/results.hpp"

namespace driftd {

struct Signal;

/// How much of a target there could be at each arrival time. It outlives the frames, until a
/// calibration tells which time is the target's.
class Mobilogram {
 public:
  /// `raw_mz` is the target's m/z as the frames' own axis has it.
  Mobilogram(const Signal& signal, const TargetIon& target, double raw_mz);

  /// Without an arrival time, at the highest point.
  [[nodiscard]] TargetSignal at(std::optional<double> arrival_ms) const;

 private:
  double scan_period_ms_;
  /// The intensity that one ion in a window stands for.
  double counts_per_ion_;
  /// For each scan, the ions of the tallest isotope in a window of a peak's width at half height.
  std::vector<float> ions_;
};

/// By the m/z that is expected.
using Mobilograms = std::map<double, Mobilogram>;

/// For the targets within the frames of `results`, whose m/z are corrected already. None if they
/// are too many to keep.
Mobilograms mobilograms_of(const Signal& signal, std::span<const TargetIon> targets,
                           const Results& results);

}  // namespace driftd
