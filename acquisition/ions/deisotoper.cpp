#include "acquisition/ions/deisotoper.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/peaks/constants.hpp"

namespace driftd {

std::optional<Discovery> Deisotoper::explain(const Seed& seed, std::span<const Apex> maxima,
                                             std::size_t index) {
  // Most weak maxima would give no row even with the clearest isotopes.
  Evidence hoped = seed.evidence;
  hoped.likelihood_ratio = std::exp(std::min(100.0, square(hoped.snr)));
  if (!is_worth_a_row(hoped, settings_)) return std::nullopt;
  seed_ = seed;
  fit_.begin(seed);
  prior_ = bands_ != nullptr ? bands_->at(seed.mz, signal_.widths.slower_at(seed.scan))
                             : ChargeBands::Prior{.mz = seed.mz};
  assignments_.clear();
  best_weight_ = 0;
  choose_charges(maxima, index);
  for (const int charge : charges_) try_families(charge);
  // Every second isotope of an ion fits half its charge.
  const int doubled = 2 * std::ranges::max(assignments_, {}, &Assignment::weight).best.charge;
  if (doubled <= settings_.max_charge && seed.mz * doubled > 1000 &&
      std::ranges::count(charges_, doubled) == 0)
    try_families(doubled);
  try_known_ions();

  const Assignment& chosen = *std::ranges::max_element(assignments_, {}, &Assignment::weight);
  const Evidence evidence = evidence_for(chosen);
  const double confidence = confidence_from(evidence);
  if (!is_worth_a_row(evidence, settings_)) return std::nullopt;
  const Hypothesis& best = chosen.best;
  Discovery ion{
      seed.mz - best.pattern->peaks[best.index].shift_da / best.charge,
      best.charge,
      seed.scan,
      fit_.isotopes(best, chosen.targeted ? known_.target_mzs() : std::span<const double>{}),
      evidence,
      confidence};
  ion.owner = static_cast<std::uint32_t>(index);
  ion.flags.set(Flag::charge_assumed, chosen.likelihood_ratio < 3 || !fit_.resolves_isotopes());
  return ion;
}

void Deisotoper::choose_charges(std::span<const Apex> maxima, std::size_t index) {
  charges_.resize(static_cast<std::size_t>(std::min(model::usual_charges, settings_.max_charge)));
  std::iota(charges_.begin(), charges_.end(), 1);
  const double bins_per_mz = signal_.bin_beside(seed_.bin, seed_.mz, 1) - seed_.bin;
  const double slack_mz = 0.9 * seed_.sigma_bins / bins_per_mz;
  for (const int direction : {-1, 1}) {
    for (std::size_t i = index + direction; i < maxima.size(); i += direction) {
      const Apex& other = maxima[i];
      const double apart_mz = std::abs(other.bin - seed_.bin) / bins_per_mz;
      if (apart_mz > 1 / (model::usual_charges + 0.5)) break;
      if (other.ions < 0.3 * seed_.ions || std::abs(other.scan - seed_.scan) > seed_.sigma_scans ||
          apart_mz < 3.3 * slack_mz)
        continue;
      const auto highest = static_cast<int>(
          std::min<double>(settings_.max_charge, isotope_spacing_da / (apart_mz - slack_mz)));
      for (auto charge = static_cast<int>(std::ceil(isotope_spacing_da / (apart_mz + slack_mz)));
           charge <= highest; ++charge) {
        if (std::ranges::count(charges_, charge) == 0) charges_.push_back(charge);
      }
      break;
    }
  }
}

void Deisotoper::try_pattern(const Hypothesis& hypothesis, double prior, bool targeted) {
  const double weight =
      prior * fit_.likelihood_ratio(hypothesis, std::min(0.5, 1e-3 * best_weight_ / prior),
                                    targeted ? known_.target_mzs() : std::span<const double>{});
  auto same = std::ranges::find_if(assignments_, [&](const Assignment& one) {
    return one.best.charge == hypothesis.charge &&
           one.best.seed_offset() == hypothesis.seed_offset();
  });
  if (same == assignments_.end()) same = assignments_.insert(same, Assignment{hypothesis});
  same->weight += weight;
  best_weight_ = std::max(best_weight_, weight);
  // Among patterns that agree on the ion, a target's own is taken unless it fits far worse.
  const double merit = targeted ? 100 * weight : weight;
  if (merit > same->best_weight)
    *same = {hypothesis, merit, same->weight, weight / prior, targeted};
}

void Deisotoper::try_families(int charge) {
  try_patterns(families_at(seed_.mz * charge), charge);
  // Rare elements are sought only in ions of few charges, whose isotopes stand well apart.
  if (bands_ != nullptr && charge <= 2 && fit_.looks_uncommon(charge))
    try_patterns(rare_families_at(seed_.mz * charge), charge);
}

void Deisotoper::try_patterns(std::span<const Pattern> patterns, int charge) {
  const double prior = prior_.of(charge);
  for (const Pattern& pattern : patterns) {
    // Salts without isotopes have few charges.
    if (pattern.peaks.size() == 1 && charge > 2) continue;
    // The stronger peaks were tried first, so a seed is a minor isotope only on a broad ion.
    const double least = (pattern.common ? 0.05 : 0.45) * pattern.peaks[pattern.tallest].share;
    for (std::size_t index = 0; index < pattern.peaks.size(); ++index) {
      const Hypothesis hypothesis{&pattern, index, charge};
      const double share = pattern.peaks[index].share;
      if (share >= least &&
          (index <= pattern.tallest + 2 || share > 10 * least || !pattern.common) &&
          fit_.plausible(hypothesis))
        try_pattern(hypothesis, prior * pattern.prior, false);
    }
  }
}

void Deisotoper::try_known_ion(const KnownIon& ion, bool targeted) {
  const Pattern& pattern = ion.pattern;
  const double reach = seed_.mz * known_.tolerance_ppm() / 1e6;
  for (std::size_t index = 0; index < pattern.peaks.size(); ++index) {
    const Pattern::Peak& peak = pattern.peaks[index];
    if (ion.is_tall(peak) &&
        std::abs(ion.mz + peak.shift_da / ion.charge - seed_.mz) < reach + peak.shift_sd_da)
      try_pattern({&pattern, index, ion.charge}, ion.odds * (0.1 + prior_.of(ion.charge)),
                  targeted);
  }
}

void Deisotoper::try_known_ions() {
  known_.targets_near(seed_.mz, near_targets_);
  for (const std::size_t place : near_targets_) {
    const KnownIon& target = known_.targets()[place];
    if (target.mz >= seed_.mz - model::pattern_reach_mz &&
        target.mz < seed_.mz + model::pattern_reach_mz / 2)
      try_known_ion(target, true);
  }
  entries_ = known_.entries_for(seed_.mz);
  for (const KnownIon& entry : entries_) try_known_ion(entry, false);
}

Evidence Deisotoper::evidence_for(const Assignment& chosen) {
  const Hypothesis& best = chosen.best;
  Evidence evidence = seed_.evidence;
  double total = 0;
  double same_charge = 0;
  double runner_up = 0;
  evidence.runner_up_charge = best.charge == 1 ? 2 : 1;
  for (const Assignment& one : assignments_) {
    total += one.weight;
    if (one.best.charge == best.charge) {
      same_charge += one.weight;
    } else if (one.weight > runner_up) {
      runner_up = one.weight;
      evidence.runner_up_charge = one.best.charge;
    }
  }
  // Peaks that are as wide as a whole mass show no isotopes. Any charge may lie behind them, and
  // so the charges that were not tried weigh as much as those that were.
  const double all = fit_.resolves_isotopes() ? total : 2 * total;
  evidence.charge_share = same_charge / all;
  evidence.reading_share = chosen.weight / all;
  double priors = 0;
  for (const int charge : charges_) priors += prior_.of(charge);
  evidence.likelihood_ratio = total / priors;
  // A tracer is expected to lie on the isotopes of the same compound with fewer labels.
  if (chosen.targeted && is_among(known_.target_mzs(), seed_.mz - isotope_spacing_da / best.charge,
                                  seed_.mz * known_.tolerance_ppm() / 1e6))
    evidence.assigned = 0;
  evidence.lighter_peak =
      fit_.ions_at(best.charge, -1 - std::max(0, best.seed_offset())) / seed_.ions;
  return evidence;
}

}  // namespace driftd
