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
/// charge too where common charge carriers give it. Throws a bad_setting Error.
Adduct parse_adduct(std::string_view text);

}  // namespace driftd
