#pragma once

#include <optional>
#include <vector>

#include "acquisition/frame/frame.hpp"
#include "acquisition/run/curve.hpp"
#include "acquisition/run/elution.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// A few successive frames of a chromatogram, which are searched for ions together.
struct Moment {
  std::uint32_t number = 0;
  double start_s = 0;
  double end_s = 0;
  std::uint32_t frames = 0;
  Conditions conditions;
};

/// Levels against time, with time rising.
using Profile = std::vector<CurvePoint>;

/// One conformer of one ion, over one chromatographic peak or as steady background. Its intensity
/// is its area.
struct Feature {
  Ion ion;
  /// Empty for background.
  std::optional<Elution> elution;
  /// The moment whose conditions it was measured under.
  Moment moment;
  Profile retention_profile;
  std::vector<FragmentSpectrum> spectra;
  /// How much speaks for this reading of its peaks, from all the moments that found it.
  double votes = 0;
};

}  // namespace driftd
