#include "acquisition/ions/confidence.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// No one sighting is surer than this that a charge is wrong.
constexpr double least_probability = 1e-3;
// The log odds against an ion for each search that read its signal otherwise.
constexpr double miss_cost = 1.5;

double log_odds(double probability) {
  const double bounded = std::clamp(probability, least_probability, 1 - least_probability);
  return std::log(bounded / (1 - bounded));
}

double probability_of(double log_odds) {
  return 1 / (1 + std::exp(-log_odds));
}

// Sightings share their neighbours and so their mistakes: n count as much as the root of n. Where
// the ion lies is the same in all of them, and so counts once.
std::vector<ChargeOdds> pooled_charges(const std::vector<const Ion*>& sightings) {
  const auto count = static_cast<double>(sightings.size());
  std::vector<ChargeOdds> rivals;
  double fitting = 0;
  for (const Ion* one : sightings) {
    for (const ChargeOdds& odds : one->evidence.charges) {
      fitting += odds.probability / count;
      if (std::ranges::count(rivals, odds.charge, &ChargeOdds::charge) == 0)
        rivals.push_back({odds.charge, 0, odds.prior});
    }
  }
  for (ChargeOdds& rival : rivals) {
    double log_ratios = 0;
    for (const Ion* one : sightings) {
      const auto& own = one->evidence.charges;
      const auto odds = std::ranges::find(own, rival.charge, &ChargeOdds::charge);
      const ChargeOdds seen = odds != own.end() ? *odds : ChargeOdds{0, 0, rival.prior};
      log_ratios += std::log(std::max(seen.probability / seen.prior, least_probability));
    }
    rival.probability = std::log(rival.prior) + log_ratios / std::sqrt(count);
  }
  const double most = std::ranges::max(rivals, {}, &ChargeOdds::probability).probability;
  double total = 0;
  for (ChargeOdds& rival : rivals) total += rival.probability = std::exp(rival.probability - most);
  for (ChargeOdds& rival : rivals) rival.probability *= std::min(1.0, fitting) / total;
  std::ranges::stable_sort(rivals, std::greater{}, &ChargeOdds::probability);
  // Some sighting must have measured the ion at the charge that leads.
  const auto chosen = std::ranges::find_if(rivals, [&](const ChargeOdds& rival) {
    return std::ranges::count(sightings, rival.charge, &Ion::charge) > 0;
  });
  if (chosen != rivals.end()) std::rotate(rivals.begin(), chosen, chosen + 1);
  return rivals;
}

}  // namespace

void state_confidence(Ion& ion) {
  const Evidence& evidence = ion.evidence;
  const double charge = evidence.charges.empty() ? 0 : evidence.charges.front().probability;
  ion.charge = evidence.charges.empty() ? 0 : evidence.charges.front().charge;
  ion.confidence = evidence.real * charge * evidence.monoisotope;
  const double worst = std::min({evidence.real, charge, evidence.monoisotope});
  const auto in_doubt = [&](double part) {
    return part < promised_confidence || (part == worst && ion.confidence < promised_confidence);
  };
  ion.flags.set(Flag::may_be_background, in_doubt(evidence.real));
  ion.flags.set(Flag::charge_uncertain, ion.charge != 0 && in_doubt(charge));
  ion.flags.set(Flag::monoisotope_uncertain, in_doubt(evidence.monoisotope));
  ion.runner_up_charge = 0;
  if (!ion.flags.has(Flag::charge_uncertain)) return;
  // Where no other charge fits at all, the doubt is that any pattern does.
  const int usual = ion.charge == 1 ? 2 : 1;
  ion.runner_up_charge = evidence.charges.size() > 1 ? evidence.charges[1].charge : usual;
}

bool same_reading(const Ion& a, const Ion& b) {
  if (a.charge == 0 || b.charge == 0) return a.charge == b.charge;
  return std::abs(a.mz - b.mz) * std::max(a.charge, b.charge) < 0.5;
}

const Ion& best_sighting(std::span<const Ion* const> sightings) {
  const Ion* best = *std::ranges::max_element(sightings, {}, [&](const Ion* one) {
    double support = 0;
    for (const Ion* other : sightings) {
      if (same_reading(*one, *other) && other->charge == one->charge)
        support += other->confidence.value_or(1) * other->snr;
    }
    return std::pair(support, one->snr);
  });
  if (best->evidence.charges.empty()) return *best;
  const int charge = pooled_evidence(*best, sightings, 0).charges.front().charge;
  return **std::ranges::max_element(sightings, {}, [&](const Ion* one) {
    return std::pair(same_reading(*one, *best) && one->charge == charge, one->snr);
  });
}

Evidence pooled_evidence(const Ion& best, std::span<const Ion* const> sightings, double missed) {
  if (sightings.size() == 1 && missed == 0) return best.evidence;
  std::vector<const Ion*> agreeing;
  double real = -miss_cost * missed;
  double monoisotope = 0;
  double weights = 0;
  for (const Ion* one : sightings) {
    real += log_odds(one->evidence.real);
    if (one->charge == 0) continue;
    const bool agrees = same_reading(*one, best);
    if (agrees) agreeing.push_back(one);
    // The doubt about a first isotope is mostly about the formula, which no sighting lessens.
    const double weight = square(one->snr) * one->evidence.real;
    monoisotope +=
        weight * (agrees ? one->evidence.monoisotope : (1 - one->evidence.monoisotope) / 2);
    weights += weight;
  }
  Evidence pooled{probability_of(real / std::sqrt(static_cast<double>(sightings.size()) + missed))};
  if (agreeing.empty()) return pooled;
  pooled.monoisotope = monoisotope / weights;
  pooled.charges = pooled_charges(agreeing);
  return pooled;
}

}  // namespace driftd
