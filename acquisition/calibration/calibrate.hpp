#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "acquisition/run/calibration.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// A run's ions, as far as a calibration needs them.
struct CalibrationInput {
  Setting setting;
  /// With m/z rising.
  std::span<const Ion> ions;
  /// For an effective length: each ion's stepped-field CCS.
  std::span<const double> measured_ccs_a2;
  /// What the frames could hold; calibrants outside it are not missed.
  double highest_mz = 0;
};

struct CalibrationOutcome {
  std::optional<Calibration> calibration;
  /// Why there is none.
  std::string reason;
  /// The ions that it rests on, as indices into the input.
  std::vector<std::size_t> ions_used;
};

/// Finds the calibrants among the ions and fits a curve. One that is missing, clipped or off the
/// curve is named and left out. A run of unknown polarity gets the one whose calibrants it holds.
CalibrationOutcome calibrate(const CalibrationInput& input, std::span<const Calibrant> calibrants,
                             const CalibrationOptions& options);

}  // namespace driftd
