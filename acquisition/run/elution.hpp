#pragma once

#include <optional>
#include <vector>

namespace driftd {

struct Elution {
  double retention_s = 0;
  double fwhm_s = 0;
  double start_s = 0;
  double end_s = 0;
  /// While it eluted: the time in frames of other kinds over that in precursor frames.
  double other_frames_ratio = 0;

  bool operator==(const Elution&) const = default;
};

/// The fragments of one precursor at one collision energy. The lists are of one length.
struct FragmentSpectrum {
  std::optional<double> collision_energy_ev;
  /// How much later than the precursor its fragments arrive on average.
  double drift_offset_ms = 0;
  std::vector<double> mz;
  std::vector<float> intensity;
  /// The cosine of the drift profiles times that of the retention profiles.
  std::vector<float> similarity;
  /// The probability that a fragment is this precursor's. Empty as release 0.1.0 stored it.
  std::vector<float> score;

  bool operator==(const FragmentSpectrum&) const = default;
};

}  // namespace driftd
