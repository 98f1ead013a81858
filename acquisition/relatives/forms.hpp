#pragma once

#include <string>
#include <vector>

#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/run/ion.hpp"

namespace driftd {

/// A way in which electrospray commonly makes an ion of a compound.
struct Form {
  std::string name;
  int molecules = 1;
  /// Without its sign.
  int charge = 1;
  /// What the charge carriers add to the mass.
  double added_da = 0;
  /// The share of compounds that show it, among those that show another.
  double share = 0;
  /// Its carrier has only the elements of organic matter, so another compound could pass for it.
  bool organic = false;
  /// What its carrier alone makes the third isotope, as a part of the first.
  double third_isotope = 0;

  [[nodiscard]] double mz(double neutral_da) const {
    return (molecules * neutral_da + added_da) / charge;
  }
  [[nodiscard]] double neutral_da(double ion_mz) const {
    return (ion_mz * charge - added_da) / molecules;
  }
};

/// By charge. The polarity must be known.
const std::vector<Form>& usual_forms(Polarity polarity);

/// How far an ion's m/z may be off, against others of the same run.
double mz_sd_of(const Ion& ion);

}  // namespace driftd
