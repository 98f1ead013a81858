#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "acquisition/chemistry/formula.hpp"

// The isotope patterns that an ion may have.
namespace driftd {

struct Pattern {
  /// One nominal mass of the pattern.
  struct Peak {
    /// From the monoisotopic mass, with how far it differs among the pattern's compounds.
    double shift_da = 0;
    double shift_sd_da = 0;
    double share = 0;
    /// How far the share differs among them, as a part of it, beyond what their carbon explains.
    double scatter = 0;
    /// The mean number of carbon-13 atoms. With f times the carbon, the share grows by f to this
    /// power.
    double heavy_carbons = 0;
  };
  /// Lightest first, one for each nominal mass.
  std::vector<Peak> peaks;
  /// How many nominal masses the first lies above the monoisotopic one.
  int first_offset = 0;
  std::size_t tallest = 0;
  /// The next tallest, apart from the one just above the tallest, which every organic ion has.
  std::size_t telltale = 0;
  /// Of the logarithm of the number of carbons.
  double carbon_sd = 0;
  /// The share of all ions that have it.
  double prior = 1;
  /// An uncommon pattern is tried only where a peak speaks for it.
  bool common = true;
};

/// The common families of compounds of about this mass, with ordinary organic ones first, and the
/// rare ones. Any thread may call them, and the answer stays valid.
std::span<const Pattern> families_at(double mass_da);
std::span<const Pattern> rare_families_at(double mass_da);

/// That of one formula. Where only the shares are `exact`, the masses may be those of any element.
Pattern pattern_of(const std::vector<Isotope>& isotopes, bool exact);

}  // namespace driftd
