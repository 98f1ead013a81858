#pragma once

#include <deque>
#include <span>

#include "acquisition/calibration/mass/mass_references.hpp"
#include "acquisition/run/results.hpp"

namespace driftd {

/// The latest sightings of a run's lock masses.
class LockMasses {
 public:
  explicit LockMasses(const std::vector<double>& mzs);

  /// `ions` are those of a sum of frames, by m/z.
  void sight(std::span<const Ion> ions);
  /// A frame of lock spray. If no lock mass was named, a usual one is recognised.
  void sight(const Frame& spray);
  [[nodiscard]] bool seen() const;
  /// Those that were seen. Each of the others gets a warning.
  std::vector<MassReference> references(Results& results) const;

 private:
  std::vector<std::pair<double, std::deque<double>>> errors_ppm_;
};

/// What a run's m/z can be corrected by, best first.
struct MassSources {
  /// Lock masses that were measured apart from the rows, in a lock spray or a chromatogram.
  /// Otherwise null.
  const LockMasses* locks = nullptr;
  const RunInfo& info;
  /// The calibration that the run takes from another, or null.
  const Calibration* calibration = nullptr;
  /// These only check that another run's error holds for this one.
  std::span<const TargetIon> targets;
};

/// Corrects the m/z of freshly measured rows and of their fragments, and says so in `results.mass`.
void correct_masses(Results& results, const MassSources& sources);

/// How near to a target's m/z an ion must lie.
struct MassWindow {
  double widest_ppm = 0;
  /// The scatter of the run's strong ions, if it is known, and the error that they share.
  std::optional<double> sd_ppm;
  MassAccuracy centre;

  /// The tolerance for this ion, about the shared error.
  [[nodiscard]] double ppm_for(const Ion& ion, double target_mz) const;
};

/// The window in which a target is sought: by the accuracy that calibrants and clear targets show,
/// and at most `widest_ppm`.
MassWindow mass_window(Results& results, std::span<const TargetIon> targets, double widest_ppm);

/// The window in which a library's entries are sought. It follows the error that the run's targets
/// share, or else the calibrants' accuracy, or else the error that its likely matches share, most
/// of which may be chance. It warns if the matches agree on another.
MassWindow library_window(Results& results, std::span<const MassReference> targets,
                          std::span<const MassReference> matches, double widest_ppm);

}  // namespace driftd
