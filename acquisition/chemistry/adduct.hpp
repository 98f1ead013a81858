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

  /// Counts the electrons that are lost or gained.
  [[nodiscard]] double mz(double neutral_da) const;
};

/// Reads [M+H]+, [2M+Na]+, [M+2H]2+, [M]+ and the like. The brackets may be left out, and the
/// charge too where common charge carriers give it, or else `stated_charge`. Throws a bad_setting
/// Error.
Adduct parse_adduct(std::string_view text, int stated_charge = 0);

struct ChargedFormula {
  std::string formula;
  /// With its sign; 0 for a neutral molecule.
  int charge = 0;
};
/// Reads C5H14NO+, [C10H24N2]2+ and the like. Throws a bad_setting Error.
ChargedFormula split_charge(std::string_view text);

/// Of an ion that is charged in itself, such as [M]+.
std::string bare_ion_adduct(int charge);

}  // namespace driftd
