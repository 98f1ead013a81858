#pragma once

#include <string>
#include <vector>

#include "acquisition/chemistry/mobility.hpp"

namespace driftd {

/// An ion of known CCS.
struct Calibrant {
  std::string name;
  double mz = 0;
  /// Without its sign; 0 for any.
  int charge = 0;
  double ccs_a2 = 0;
  Polarity polarity = Polarity::unknown;

  bool operator==(const Calibrant&) const = default;
};

/// The Agilent tune mix in nitrogen, both polarities, from Stow et al. (2017).
std::vector<Calibrant> tune_mix();

/// Throws a bad_setting Error that names the calibrant.
void check_calibrant(const Calibrant& calibrant);

}  // namespace driftd
