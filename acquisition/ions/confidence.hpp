#pragma once

#include <array>

#include "acquisition/run/ion.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

/// What the search saw of one ion, from which its confidence follows.
struct Evidence {
  /// Among all hypotheses about its seed, the share of those with its charge, and of those with
  /// its charge and its monoisotopic peak.
  double charge_share = 1;
  double reading_share = 1;
  int runner_up_charge = 0;
  /// Of its isotopes' windows, over all hypotheses, against a seed that stands alone.
  double likelihood_ratio = 1;
  /// Of its seed, above the background.
  double snr = 0;
  double ions = 0;
  /// As parts of the seed's height: its chemical background, the level before and after it in
  /// arrival time, and what is assigned to stronger ions.
  double background = 0;
  double streak = 0;
  double assigned = 0;
  /// The share of the whole masses around it that have a peak of their own there.
  double crowding = 0;
  /// If it was demultiplexed: how far it stands out of the undecoded spectrum, and how well that
  /// could show it beside the other ions of its m/z, from 0 to 1.
  double undecoded_snr = 0;
  double undecoded_weight = 0;
  /// The unassigned signal one isotope below the ion's first, over the seed.
  double lighter_peak = 0;
  /// From its measurement: the log of its width over one conformer's, and whether it has no
  /// maximum of its own.
  double widening = 0;
  bool shoulder = false;
};

inline constexpr std::array feature_names{
    "constant",     "reading",  "isotopes",  "clear isotopes", "signal to noise",
    "weakness",     "decoded",  "undecoded", "streak",         "assigned",
    "lighter peak", "crowding", "widening",  "shoulder"};
using ConfidenceTerms = std::array<double, feature_names.size()>;

/// The terms of the logistic model, in the order of their names.
ConfidenceTerms features_of(const Evidence& evidence);
/// The probability that it is an ion of its own, and that one of the hypotheses holds.
double chance_of_ion(const Evidence& evidence);
/// The probability that the ion's m/z and charge are both right.
inline double confidence_from(const Evidence& evidence) {
  return evidence.reading_share * chance_of_ion(evidence);
}

/// A strong peak is, however doubtful, so that no one takes it for absent.
bool is_worth_a_row(const Evidence& evidence, const IonSettings& settings);

/// Sets the ion's confidence, its runner-up charge, and the flags that say what is in doubt.
void state_confidence(Ion& ion, const Evidence& evidence, double confidence);

}  // namespace driftd
