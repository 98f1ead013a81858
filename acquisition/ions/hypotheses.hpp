#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/ions/known_ions.hpp"
#include "acquisition/ions/spots.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/workers.hpp"

// The ions that each peak could be the lightest visible isotope of, and how well each fits. Every
// weight is a likelihood ratio against the same signal having nothing to do with that peak.
namespace driftd {

/// What lies where a hypothesis expects one of its isotopes.
struct Claim {
  static constexpr std::uint32_t no_peak = UINT32_MAX;
  /// How many nominal masses it lies above the monoisotopic one.
  int place = 0;
  std::uint32_t peak = no_peak;
  /// The weight if that peak is this isotope.
  float owned = 0;
  /// The weight if it is not: the isotope is too faint to see, or lies under another signal.
  float hidden = 1;
  /// As many as are expected, and no more than are there.
  float ions = 0;
  /// From the monoisotopic m/z.
  float shift_mz = 0;
  /// It was seen in a peak that it shares with another conformer.
  bool shared = false;
};

struct Hypothesis {
  /// Monoisotopic.
  double mz = 0;
  int charge = 1;
  /// Of its pattern. That of a known ion holds its charge too.
  double prior = 0;
  bool known = false;
  /// The place and the shift of the peak that it starts from.
  int place = 0;
  double shift_mz = 0;
  /// The other places, as a range of the peak's claims.
  std::uint32_t first_claim = 0;
  std::uint32_t end_claim = 0;
};

/// The hypotheses that start from one peak. They own only heavier peaks.
struct Rivals {
  std::vector<Hypothesis> hypotheses;
  std::vector<Claim> claims;

  /// The one that fits best if it gets all its peaks, or null unless its charge stands out.
  [[nodiscard]] const Hypothesis* clear_best() const;
  [[nodiscard]] std::span<const Claim> claims_of(const Hypothesis& one) const {
    return {claims.data() + one.first_claim, claims.data() + one.end_claim};
  }
};

/// One for each peak. `spots` are those of `peaks`.
std::vector<Rivals> propose(const std::vector<Peak>& peaks, const std::vector<Spot>& spots,
                            const Scene& scene, const KnownIons& known, const IonSettings& settings,
                            Workers& workers);

}  // namespace driftd
