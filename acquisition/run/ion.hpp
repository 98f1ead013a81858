#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "acquisition/support/flags.hpp"

namespace driftd {

/// The mass that one more neutron adds to a typical organic ion.
inline constexpr double isotope_spacing_da = 1.0029;

/// A row of less confidence always has a flag that says what is in doubt, and so is never `good`.
inline constexpr double promised_confidence = 0.95;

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
  /// Only of an unresolved ion: the width of its envelope.
  double fwhm_mz = 0;
  /// Those below `mz`, nearest first, as boron and many metals have. With `isotopes` they add up to
  /// `intensity`.
  std::vector<float> lighter_isotopes;
  /// That `mz` and `charge` are both right. Empty for an ion that was not found in frames.
  std::optional<double> confidence;
  /// The next likeliest charge, where the charge is uncertain.
  int runner_up_charge = 0;
  /// The error of the arrival time that counting statistics leave, and that more signal shrinks.
  double counting_sd_ms = 0;
  /// Only in trapped ion mobility, where the arrival time is that in the ramp. In V s/cm^2.
  std::optional<double> inverse_k0;

  /// Within one field of one run, it rises with size over charge.
  [[nodiscard]] double slowness() const { return inverse_k0.value_or(arrival_ms); }
  /// Release 0.1.0 stored such ions with an assumed charge of 1.
  [[nodiscard]] bool charge_unknown() const {
    return flags.has(Flag::unresolved) && (charge == 0 || flags.has(Flag::charge_assumed));
  }
  /// The m/z of the isotope `offset` nominal masses above the monoisotopic one.
  [[nodiscard]] double mz_of(double offset) const {
    return mz + offset * isotope_spacing_da / std::max(1, charge);
  }
  [[nodiscard]] double tallest_mz() const {
    return mz_of(static_cast<double>(std::ranges::max_element(isotopes) - isotopes.begin()));
  }
  bool operator==(const Ion&) const = default;
};

}  // namespace driftd
