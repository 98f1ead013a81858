#pragma once

#include <string>
#include <vector>

#include "acquisition/chemistry/targets.hpp"

namespace driftd {

/// One conformer of one ion whose CCS is known.
struct LibraryEntry {
  std::string name;
  std::string adduct;
  double mz = 0;
  /// Without its sign; 0 for any.
  int charge = 0;
  Polarity polarity = Polarity::unknown;
  double ccs_a2 = 0;
  double ccs_sd_a2 = 0;
  double gas_mass_da = 0;
  /// Empty without a formula.
  std::vector<float> isotopes;
  std::string chemical_class;
  std::string subclass;
  std::optional<StatedRetention> retention;

  bool operator==(const LibraryEntry&) const = default;
};

/// A library as it is read, sent and stored.
struct Library {
  std::string name;
  std::vector<LibraryEntry> entries;

  bool operator==(const Library&) const = default;
};

inline constexpr std::size_t max_library_entries = 200'000;

/// Each throws a bad_setting or over_limit Error that names what is wrong.
void check_entry(const LibraryEntry& entry);
void check_library(const Library& library);

}  // namespace driftd
