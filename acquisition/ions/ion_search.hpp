#pragma once

#include <memory>
#include <vector>

#include "acquisition/ions/known_ions.hpp"
#include "acquisition/peaks/signal.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/run/settings.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

struct Catalogue;
struct CatalogueEntry;

/// Finds the ions in the summed frames of one run. A copy keeps the known ions of its time, so it
/// can search in the background while the run takes more targets.
class IonSearch {
 public:
  /// `workers` must outlive it.
  IonSearch(const IonSettings& settings, Workers& workers)
      : settings_(settings), workers_(workers) {}
  /// The same search on other threads.
  IonSearch(const IonSearch& search, Workers& workers)
      : settings_(search.settings_),
        workers_(workers),
        known_(search.known_),
        changes_(search.changes_) {}

  /// Replaces the ions that it expects.
  void expect(KnownIons known);
  /// How often they were replaced.
  [[nodiscard]] std::size_t changes() const { return changes_; }
  [[nodiscard]] Workers& workers() const { return workers_; }

  /// By m/z.
  [[nodiscard]] std::vector<Ion> find(const Signal& signal) const;
  /// The ions of the sum of several fields, to be measured at each. They must stand out the more
  /// for that.
  [[nodiscard]] Catalogue catalogue(const Signal& sum, std::size_t fields) const;

 private:
  IonSettings settings_;
  Workers& workers_;
  std::shared_ptr<const KnownIons> known_ = std::make_shared<const KnownIons>();
  std::size_t changes_ = 0;
};

}  // namespace driftd
