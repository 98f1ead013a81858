#pragma once

#include <deque>
#include <span>

#include "acquisition/calibration/mass_references.hpp"
#include "acquisition/pipeline/target_list.hpp"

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
  /// Of a lock spray or a chromatogram, where they are no rows. Otherwise null.
  const LockMasses* locks = nullptr;
  const RunInfo& info;
  /// The calibration that the run takes from another, or null.
  const Calibration* calibration = nullptr;
  /// These only check that another run's error holds for this one.
  const TargetList& targets;
};

/// Corrects the m/z of freshly measured rows and of their fragments, and says so in `results.mass`.
void correct_masses(Results& results, const MassSources& sources);

/// The window in which a target is sought: by the accuracy that calibrants and clear targets show,
/// and at most `widest_ppm`.
MassWindow mass_window(Results& results, const TargetList& targets, double widest_ppm);

}  // namespace driftd
