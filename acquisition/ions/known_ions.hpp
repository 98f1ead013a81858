#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "acquisition/chemistry/targets.hpp"
#include "acquisition/ions/patterns.hpp"
#include "acquisition/run/library.hpp"

namespace driftd {

/// A target or a library entry, as an explanation that peaks may have.
struct KnownIon {
  /// Monoisotopic.
  double mz = 0;
  int charge = 1;
  /// Without a formula, that of ordinary organic ions.
  Pattern pattern;
  /// How many times likelier it is than all unknown ions together, for a peak at its m/z.
  double odds = 1;
};

/// The ions that a run has reason to expect.
class KnownIons {
 public:
  explicit KnownIons(double tolerance_ppm = 30, Polarity polarity = Polarity::unknown)
      : tolerance_ppm_(tolerance_ppm), polarity_(polarity) {}

  /// One of any charge says nothing about its isotopes, and is passed over.
  void add_targets(std::span<const TargetIon> targets);
  /// Its entries must rise in m/z.
  void add_library(std::shared_ptr<const Library> library) {
    libraries_.push_back(std::move(library));
  }

  [[nodiscard]] double tolerance_ppm() const { return tolerance_ppm_; }
  [[nodiscard]] Polarity polarity() const { return polarity_; }
  /// By m/z.
  [[nodiscard]] std::span<const KnownIon> targets() const { return targets_; }
  [[nodiscard]] std::span<const double> target_mzs() const { return target_mzs_; }
  /// One for each formula and charge among the library entries that may be tallest at `mz`.
  [[nodiscard]] std::vector<KnownIon> entries_for(double mz) const;

 private:
  void add_entries_near(double mz, std::size_t tallest, std::vector<KnownIon>& found) const;

  double tolerance_ppm_;
  Polarity polarity_;
  std::vector<KnownIon> targets_;
  std::vector<double> target_mzs_;
  std::vector<std::shared_ptr<const Library>> libraries_;
};

}  // namespace driftd
