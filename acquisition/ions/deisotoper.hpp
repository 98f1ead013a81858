#pragma once

#include "acquisition/ions/charge_bands.hpp"
#include "acquisition/ions/discovery.hpp"

namespace driftd {

/// Gives one seed after another its likeliest charge and isotope pattern.
class Deisotoper {
 public:
  /// The arguments must outlive it. Without `bands` it is a first, quick look, with no rare
  /// elements.
  Deisotoper(const Signal& signal, const KnownIons& known, const ChargeBands* bands,
             const AssignedPeaks& assigned, const IonSettings& settings)
      : signal_(signal),
        known_(known),
        bands_(bands),
        settings_(settings),
        fit_(signal, assigned) {}

  /// The seed was measured at the maximum `index`. Nothing comes of one that is far too doubtful.
  std::optional<Discovery> explain(const Seed& seed, std::span<const Apex> maxima,
                                   std::size_t index);

 private:
  /// The hypotheses of one seed that agree on the charge and on the monoisotopic peak.
  struct Assignment {
    Hypothesis best;
    double best_weight = 0;
    double weight = 0;
    /// Of the best.
    double likelihood_ratio = 0;
    /// The best is a target's, beside which other targets are expected.
    bool targeted = false;
  };

  void choose_charges(std::span<const Apex> maxima, std::size_t index);
  void try_pattern(const Hypothesis& hypothesis, double prior, bool targeted);
  void try_families(int charge);
  void try_patterns(std::span<const Pattern> patterns, int charge);
  void try_known_ion(const KnownIon& ion, bool targeted);
  void try_known_ions();
  Evidence evidence_for(const Assignment& chosen);

  const Signal& signal_;
  const KnownIons& known_;
  const ChargeBands* bands_;
  const IonSettings& settings_;
  IsotopeFit fit_;
  // Of the seed in hand.
  Seed seed_;
  ChargeBands::Prior prior_;
  std::vector<int> charges_;
  std::vector<KnownIon> entries_;
  std::vector<std::size_t> near_targets_;
  std::vector<Assignment> assignments_;
  double best_weight_ = 0;
};

}  // namespace driftd
