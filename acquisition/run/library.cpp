#include "acquisition/run/library.hpp"

#include "acquisition/support/error.hpp"

namespace driftd {

void check_entry(const LibraryEntry& entry) {
  constexpr std::size_t longest_name = 1024;
  const auto within = [](double value, const char* name, double lowest, double highest) {
    if (value >= lowest && value <= highest) return;
    fail(Fault::bad_setting, "the ", name, " must lie between ", lowest, " and ", highest);
  };
  if (entry.name.empty()) fail(Fault::bad_setting, "it has no name");
  check_retention(entry.retention);
  within(entry.mz, "m/z", 1, 1e6);
  within(entry.ccs_a2, "CCS", 1, 1e6);
  within(entry.ccs_sd_a2, "standard deviation", 0, 1e6);
  within(entry.charge, "charge", 0, 1000);
  within(entry.gas_mass_da, "mass of the gas", 1, 1000);
  within(static_cast<double>(entry.isotopes.size()), "number of isotopes", 0, 64);
  for (const float share : entry.isotopes) within(share, "share of an isotope", 0, 1);
  for (const auto* text : {&entry.name, &entry.adduct, &entry.chemical_class, &entry.subclass}) {
    within(static_cast<double>(text->size()), "length of a name", 0, longest_name);
  }
}

void check_library(const Library& library) {
  constexpr std::size_t longest_title = 200;
  if (library.name.empty() || library.name.size() > longest_title) {
    fail(Fault::bad_setting, "a library's name must have 1 to ", longest_title, " bytes");
  }
  if (library.entries.size() > max_library_entries) {
    fail(Fault::over_limit, "a library may have ", max_library_entries, " entries");
  }
  for (const LibraryEntry& entry : library.entries) check_entry(entry);
}

}  // namespace driftd
