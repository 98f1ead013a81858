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

  /// Whether a maximum may be taken for this isotope.
  [[nodiscard]] bool is_tall(const Pattern::Peak& peak) const {
    return peak.share >= 0.25 * pattern.peaks[pattern.tallest].share;
  }
};

/// The ions that a run has reason to expect. Copies share their targets.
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
  [[nodiscard]] std::span<const KnownIon> targets() const { return targets_->ions; }
  [[nodiscard]] std::span<const double> target_mzs() const { return targets_->mzs; }
  /// The places in targets(), rising, of those that may have a tall isotope within the tolerance.
  void targets_near(double mz, std::vector<std::size_t>& places) const;
  /// One for each formula and charge among the library entries that may be tallest at `mz`.
  [[nodiscard]] std::vector<KnownIon> entries_for(double mz) const;

 private:
  void add_entries_near(double mz, std::size_t tallest, std::vector<KnownIon>& found) const;

  double tolerance_ppm_;
  Polarity polarity_;
  struct Targets {
    std::vector<KnownIon> ions;
    std::vector<double> mzs;
    /// The m/z of each tall isotope, rising, with its ion's place.
    std::vector<std::pair<double, std::size_t>> tall;
    double widest_sd_da = 0;
  };
  std::shared_ptr<const Targets> targets_ = std::make_shared<const Targets>();
  std::vector<std::shared_ptr<const Library>> libraries_;
};

}  // namespace driftd
