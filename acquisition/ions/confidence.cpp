#include "acquisition/ions/confidence.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/ions/confidence_weights.hpp"
#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {

ConfidenceTerms features_of(const Evidence& evidence) {
  const double share = std::clamp(evidence.reading_share, 1e-3, 1 - 1e-3);
  const double isotopes = std::log(std::max(evidence.likelihood_ratio, 1e-6));
  return {1,
          std::log(share / (1 - share)),
          std::clamp(isotopes, -4.0, 3.0),
          std::log1p(std::max(0.0, isotopes - 3)),
          std::log(std::clamp(evidence.snr, 1.0, 30.0)),
          std::min(1.0, 6 / square(evidence.snr)),
          evidence.undecoded_weight,
          evidence.undecoded_weight * std::clamp(evidence.undecoded_snr, 0.0, 8.0),
          std::sqrt(evidence.streak),
          std::sqrt(evidence.assigned),
          std::clamp(evidence.lighter_peak, 0.0, 1.5),
          evidence.crowding,
          std::clamp(evidence.widening, 0.0, 1.0),
          evidence.shoulder ? 1.0 : 0.0};
}

double chance_of_ion(const Evidence& evidence) {
  const ConfidenceTerms features = features_of(evidence);
  return 1 / (1 + std::exp(-std::inner_product(features.begin(), features.end(),
                                               confidence_weights.begin(), 0.0)));
}

bool is_worth_a_row(const Evidence& evidence, const IonSettings& settings) {
  const bool tall = evidence.ions > model::tall_peak_ions;
  return evidence.snr > model::strong_snr_factor * settings.min_snr ||
         chance_of_ion(evidence) >= settings.min_confidence * (tall ? 0.5 : 1);
}

void state_confidence(Ion& ion, const Evidence& evidence, double confidence) {
  ion.confidence = confidence;
  const double charge = evidence.charge_share;
  const double monoisotope = evidence.reading_share / charge;
  const double real = confidence / evidence.reading_share;
  const auto in_doubt = [&](double part) {
    return confidence < promised_confidence &&
           (part < promised_confidence || part == std::min({real, charge, monoisotope}));
  };
  ion.flags.set(Flag::may_be_background, in_doubt(real));
  ion.flags.set(Flag::charge_uncertain, ion.charge != 0 && in_doubt(charge));
  ion.flags.set(Flag::monoisotope_uncertain, in_doubt(monoisotope));
  ion.runner_up_charge = ion.flags.has(Flag::charge_uncertain) ? evidence.runner_up_charge : 0;
}

}  // namespace driftd
