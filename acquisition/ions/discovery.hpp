#pragma once

#include <vector>

#include "acquisition/ions/isotope_fit.hpp"
#include "acquisition/ions/known_ions.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// An ion as it was found at one maximum of the signal.
struct Discovery {
  /// Monoisotopic.
  double mz = 0;
  /// 0 if its isotopes run together and nothing tells.
  int charge = 1;
  double scan = 0;
  /// Lightest first.
  std::vector<FittedIsotope> isotopes;
  Evidence evidence;
  double confidence = 0;
  Flags flags;
  /// Marks its assigned peaks.
  std::uint32_t owner = 0;
  /// Where its isotopes run together: their middle, and their width at half height.
  double envelope_mz = 0;
  double envelope_fwhm_mz = 0;

  /// Over all its isotopes.
  [[nodiscard]] double ions() const;
};

/// Finds which ions there are. It takes the maxima of the signal from the strongest down, gives
/// each the likeliest isotope pattern and charge, and adds that ion's isotopes to `assigned`.
/// Beyond the budget of memory it keeps the strongest, and flags them all.
std::vector<Discovery> discover_ions(const Signal& signal, const KnownIons& known,
                                     const IonSettings& settings, AssignedPeaks& assigned,
                                     Workers& workers);

}  // namespace driftd
