#pragma once

// Decides which ions of replicate runs a laboratory can put its name to.

#include "acquisition/studies/replicates.hpp"

namespace driftd {

struct LibraryIon {
  IonGroup group;
  /// It is one ion in enough of the runs, and `good` in each of them.
  bool is_entry = false;
  /// Why it is no entry, or why it is not accepted.
  std::vector<std::string> refusals;

  [[nodiscard]] bool accepted() const { return refusals.empty(); }
};

struct OwnLibrary {
  /// By m/z.
  std::vector<LibraryIon> ions;
  /// The Compendium's criteria that the runs fail as a whole. Then no entry is accepted.
  std::vector<std::string> failures;
  /// The runs of reference ions that the entries were held against.
  std::size_t reference_runs = 0;
};

/// The reference ions are those of the runs' calibrations, and any `references` in the runs. For
/// the names in `vouched`, the user answers every doubt of which ion is the compound; the criteria
/// still apply. The result points into the runs.
OwnLibrary build_library(std::span<const Results> runs, std::span<const Calibrant> references,
                         std::span<const std::string> vouched = {});

}  // namespace driftd
