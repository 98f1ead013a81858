#pragma once

#include <optional>
#include <vector>

#include "acquisition/ions/discovery.hpp"
#include "acquisition/measurement/measurement.hpp"

namespace driftd {

/// One ion that was discovered, with all its conformers that arrive close together.
struct CatalogueEntry {
  /// Its scans are those of all the peaks of its profile.
  SoughtIon sought;
  /// For each of the sought isotopes, the nominal masses above the monoisotopic peak.
  std::vector<int> offsets;
  /// The strongest first.
  std::vector<Discovery> discoveries;
  /// For each of the sought scans: the peak as the discovery's signal shows it, and what speaks for
  /// it. A tail or a stranger has no evidence, and gives no row.
  std::vector<Measurement> peaks;
  std::vector<std::optional<Evidence>> evidence;

  /// The row of one of its peaks that has evidence, from a measurement of that peak.
  [[nodiscard]] Ion ion_of(std::size_t peak, const Measurement& measured, const Axes& axes) const;
};

/// The ions of one peak that a PeakModel should learn from, strongest first.
std::vector<SoughtIon> strongest_of(std::span<const CatalogueEntry> entries);

struct Catalogue {
  /// About by m/z.
  std::vector<CatalogueEntry> entries;
  /// What their conformers were resolved with.
  PeakModel peaks;

  /// The rows, by m/z.
  [[nodiscard]] std::vector<Ion> ions(const Axes& axes) const;
};

/// Discovers the ions of a signal, and resolves their conformers.
Catalogue catalogue_ions(const Signal& signal, const KnownIons& known, const IonSettings& settings,
                         Workers& workers);

}  // namespace driftd
