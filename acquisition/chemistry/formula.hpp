#pragma once

#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace driftd {

inline constexpr double electron_da = 0.000548579909;
inline constexpr double proton_da = 1.007276467;

/// All the isotopic forms of a formula that share one nominal mass.
struct Isotope {
  /// How many nominal masses it lies above the monoisotopic one; negative below it.
  int offset = 0;
  /// The mean mass less the monoisotopic one.
  double shift_da = 0;
  double share = 0;
};

/// The isotopes of two parts joined into one molecule. Each list has one for every offset from its
/// first to its last. Those at the ends that are under 1e-6 of the commonest are left out.
std::vector<Isotope> joined(const std::vector<Isotope>& a, const std::vector<Isotope>& b);

/// A count of atoms. Counts may be negative in a difference of formulas.
class Formula {
 public:
  /// An element's symbol, and the mass number of its label or 0.
  using Atom = std::pair<std::string, int>;

  Formula() = default;

  /// Reads C6H12O6, groups such as (CH3)3N, and labels written [13C]6, C[13]6, C'6 or D3. Throws a
  /// bad_setting Error that names the place.
  explicit Formula(std::string_view text);

  /// Adds `times` the other, which may be negative.
  void add(const Formula& other, int times);

  [[nodiscard]] const std::map<Atom, int>& counts() const { return counts_; }

  /// Whether no count is negative.
  [[nodiscard]] bool possible() const;

  /// With each unlabelled atom as its element's most abundant isotope.
  [[nodiscard]] double monoisotopic_da() const;

  /// Lightest first. Empty where there are too many atoms to work them out.
  [[nodiscard]] std::vector<Isotope> isotopes() const;

  /// The abundances at the monoisotopic mass and at each nominal mass above it, as far as they
  /// matter. They add up to 1.
  [[nodiscard]] std::vector<double> isotope_pattern() const;

 private:
  class Parser;

  std::map<Atom, int> counts_;
};

}  // namespace driftd
