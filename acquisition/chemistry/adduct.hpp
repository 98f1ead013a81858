#pragma once

#include <string>
#include <string_view>

#include "acquisition/chemistry/formula.hpp"

namespace driftd {

/// How an ion is made from a neutral molecule M.
struct Adduct {
  /// In the usual notation, such as [M+H-H2O]+.
  std::string name;
  int molecules = 1;
  Formula change;
  /// With its sign.
  int charge = 0;
  /// Of a label that is given only by its mass, over all the molecules.
  double shift_da = 0;

  /// Counts the electrons that are lost or gained.
  [[nodiscard]] double mz(double neutral_da) const;
};

/// Reads [M+H]+, [2M+Na]+, [M+2H]2+, [M]+ and the like. The brackets may be left out, and the
/// charge too where common charge carriers give it, or else `stated_charge`. Throws a bad_setting
/// Error. Labels may follow the M, as Skyline writes them: [M6C132N15+H] has six 13C and two 15N,
/// and [M1.003+H] is so much heavier.
Adduct parse_adduct(std::string_view text, int stated_charge = 0);

struct ChargedFormula {
  std::string formula;
  /// With its sign; 0 for a neutral molecule.
  int charge = 0;
};
/// Reads C5H14NO+, [C10H24N2]2+ and the like. Throws a bad_setting Error.
ChargedFormula split_charge(std::string_view text);

/// The same ion with its labels in the adduct and its charge left out, as Skyline takes it.
struct SkylineIon {
  std::string formula;
  std::string adduct;
};
/// Both may be empty. Throws a bad_setting Error.
SkylineIon skyline_ion(std::string_view formula, std::string_view adduct, int stated_charge);

/// Of an ion that is charged in itself, such as [M]+.
std::string bare_ion_adduct(int charge);

}  // namespace driftd
