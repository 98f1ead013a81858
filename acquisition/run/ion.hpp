#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "acquisition/support/flags.hpp"

namespace driftd {

/// The mass that one more neutron adds to a typical organic ion.
inline constexpr double isotope_spacing_da = 1.0029;

struct ChargeOdds {
  int charge = 0;
  /// Given that it is an ion.
  double probability = 0;
  /// The same from its m/z and arrival time alone.
  double prior = 0;

  bool operator==(const ChargeOdds&) const = default;
};

/// The parts of an ion's confidence, which several sightings of one ion can pool.
struct Evidence {
  /// That it is an ion of its own: neither background nor another ion's isotope.
  double real = 1;
  /// That its m/z is the monoisotopic one, given its charge.
  double monoisotope = 1;
  /// Likeliest first. Empty if nothing is known of the charge.
  std::vector<ChargeOdds> charges;

  bool operator==(const Evidence&) const = default;
};

/// One conformer of one ion, with its isotopes folded in.
struct Ion {
  /// Monoisotopic: with every atom as its element's commonest isotope.
  double mz = 0;
  /// Without its sign. 0 for an unresolved ion whose charge is unknown.
  int charge = 1;
  double arrival_ms = 0;
  double arrival_sd_ms = 0;
  double fwhm_ms = 0;
  /// Over all isotopes, with clipping repaired.
  double intensity = 0;
  double snr = 0;
  /// How Gaussian its arrival time distribution is, from 0 to 1.
  double shape_score = 0;
  /// The counts at `mz` and at each nominal mass above it.
  std::vector<float> isotopes;
  Flags flags;
  /// Only of an unresolved ion: the width of its hump.
  double fwhm_mz = 0;
  /// Those below `mz`, nearest first, as boron and many metals have. With `isotopes` they add up to
  /// `intensity`.
  std::vector<float> lighter_isotopes;
  /// That `mz` and `charge` are both right. Empty for an ion that was not found in frames.
  std::optional<double> confidence;
  /// The next likeliest charge, where the charge is uncertain.
  int runner_up_charge = 0;
  /// Only on the way to a row; results do not keep it.
  Evidence evidence;

  /// Release 0.1.0 stored such ions with an assumed charge of 1.
  [[nodiscard]] bool charge_unknown() const {
    return flags.has(Flag::unresolved) && (charge == 0 || flags.has(Flag::charge_assumed));
  }
  /// The m/z of the isotope `place` nominal masses above the monoisotopic one.
  [[nodiscard]] double mz_of(double place) const {
    return mz + place * isotope_spacing_da / std::max(1, charge);
  }
  [[nodiscard]] double tallest_mz() const {
    return mz_of(static_cast<double>(std::ranges::max_element(isotopes) - isotopes.begin()));
  }
  bool operator==(const Ion&) const = default;
};

}  // namespace driftd
