#pragma once

#include <cstdint>
#include <vector>

#include "acquisition/run/results.hpp"

namespace driftd {

/// Gives the ions of one run numbers that stay with them from one set of results to the next.
struct IonRoster {
  /// An ion, as it was last seen.
  struct Entry {
    std::uint32_t id = 0;
    /// Before any correction.
    double mz = 0;
    int charge = 0;
    Polarity polarity = Polarity::unknown;
    double arrival_ms = 0;
    double fwhm_ms = 0;
    /// The field or the voltage of that arrival time, or 0.
    double field = 0;
    double retention_s = 0;
    std::uint32_t part = 0;
  };

  /// Sets `ion_id` in every row that has an ion. Returns whether an ion is new, or has moved to
  /// another field, so that a copy of the roster from before would no longer serve.
  bool name(Results& results);
  /// Takes in the ions of results that were named before. Later ones replace earlier ones.
  void recall(const Results& results);

  /// By m/z.
  std::vector<Entry> ions;
  std::uint32_t last_id = 0;
};

}  // namespace driftd
