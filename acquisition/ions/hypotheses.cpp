#include "acquisition/ions/hypotheses.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/ions/pattern_fit.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr std::size_t peaks_per_task = 128;
// Higher charges, and uncommon patterns, are tried only where peaks speak for them.
constexpr int highest_usual_charge = 4;
constexpr int highest_uncommon_charge = 3;
// The patterns of fewer ions all look alike.
constexpr double weak_ions = 8;
// Halogenated and metal-bearing compounds are mostly small, and seldom take a second charge.
constexpr double rare_prior = 0.02;
constexpr double rare_multiply_charged = 0.05;
constexpr double rare_cost = 0.1;
// Only a peak of thousands of ions, among the tallest of its frames, can strain a detector.
constexpr double straining_ions = 1500;
constexpr double straining_share = 0.15;
constexpr double saturated_prior = 0.2;

class Proposer {
 public:
  Proposer(Neighbourhood around, const KnownIons& known, const IonSettings& settings,
           double strained_from)
      : around_(std::move(around)),
        known_(known),
        settings_(settings),
        strained_from_(strained_from) {}

  Rivals from(std::size_t peak) {
    own_ = &around_.spot(peak);
    if (!(own_->mz > 0)) return {};
    if (around_.peak(peak).snr < least_starting_snr) return {};
    around_.centre_on(peak);
    rivals_.hypotheses.clear();
    rivals_.claims.clear();
    try_targets();
    if (!own_->satellite) {
      for (const KnownIon& entry : known_.entries_near(own_->mz)) try_known(entry, 0);
    }
    // A peak that could not be reported alone needs a second one.
    const bool faint = around_.peak(peak).snr < 0.9 * settings_.min_snr || own_->background > 0.75;
    for (int charge = 1; charge <= settings_.max_charge; ++charge) {
      const double spacing = isotope_spacing_da / charge;
      const bool usual = charge <= highest_usual_charge;
      if (!usual && (spacing < own_->fwhm_mz || !around_.has_companion_within(1.45 * spacing)))
        break;
      const auto* neighbour = around_.companion_at(1, charge);
      const bool first = is_likely(neighbour);
      if (!first && !usual) continue;
      if (own_->satellite && (!first || around_.spot(neighbour->peak).satellite)) continue;
      const bool second = is_likely(around_.companion_at(2, charge));
      // With nothing to see, only a small ion leaves a third or fourth charge open.
      const bool open = !faint && (charge <= 2 || own_->ions < weak_ions * 2);
      if (usual ? first || open : second) try_families(charge, first || second);
    }
    return rivals_;
  }

 private:
  [[nodiscard]] bool is_likely(const Neighbourhood::Companion* one) const {
    return one != nullptr && one->together * own_->fwhm_rows > 0.05;
  }

  void add(const Pattern& pattern, std::size_t start, int charge, double prior, bool known) {
    for (const bool saturated : {false, true}) {
      if (saturated && own_->ions < strained_from_) break;
      auto one = fit_pattern({pattern, start, charge, saturated}, around_, rivals_.claims);
      if (!one) continue;
      one->prior = prior * (saturated ? saturated_prior : 1);
      one->known = known;
      rivals_.hypotheses.push_back(*one);
    }
  }

  /// Whether the isotope before `start` could have been lost in the noise, or if it `may_merge`
  /// with another peak, has at least left its counts.
  bool may_start_at(const Pattern& pattern, std::size_t start, int charge, bool may_merge) {
    const Pattern::Place& place = pattern.places[start];
    if (place.share < 1e-3 * pattern.places[pattern.tallest].share) return false;
    if (start == 0) return true;
    const auto* lighter = &pattern.places[start - 1];
    if (start > 1 && pattern.places[start - 2].share > lighter->share) --lighter;
    const double expected = own_->ions * lighter->share / place.share;
    if (expected < 4 + own_->ions_sd + around_.erased_ions()) return true;
    return (may_merge || lighter->share < 0.1 * place.share) &&
           around_.ions_at(own_->mz + (lighter->shift_da - place.shift_da) / charge) > expected / 3;
  }

  /// Whether there are peaks of about the right sizes where the pattern stands out: at its tallest
  /// place or two above that, and at all but one of its other tall places.
  bool is_hinted_at(const Pattern& pattern, std::size_t start, int charge) {
    const std::size_t key = start < pattern.tallest ? pattern.tallest : start + 2;
    if (key >= pattern.places.size()) return false;
    const double per_share = own_->ions / pattern.places[start].share;
    const auto fits = [&](std::size_t index) {
      const Pattern::Place& place = pattern.places[index];
      const auto* found = around_.companion_at(static_cast<int>(index - start), charge);
      if (!is_likely(found) || found->ions < 3 || found->ions > 9 * (per_share * place.share + 2) ||
          per_share * place.share > 9 * (found->ions + 2)) {
        return false;
      }
      // By their square roots, whose counting noise is the same at any size.
      const double slack = own_->ions > strained_from_ || place.scatter > 0.5 ? 2 : 1.15;
      const double expected = std::sqrt(per_share * place.share);
      const double seen = std::sqrt(found->ions);
      const double noise = std::sqrt(1 + square(expected) / own_->ions);
      return expected < slack * seen + noise && seen < slack * expected + noise;
    };
    if (per_share * pattern.places[key].share < 3 || !fits(key)) return false;
    const double tall =
        std::max(0.3 * pattern.places[pattern.tallest].share, weak_ions / per_share);
    int misfits = 0;
    for (std::size_t i = start + 1; i < pattern.places.size() && misfits < 2; ++i) {
      if (i != key && pattern.places[i].share > tall && !fits(i)) ++misfits;
    }
    return misfits < 2;
  }

  [[nodiscard]] double prior_of(const Pattern& family, int charge) const {
    // A detector's threshold can take all the isotopes of a small ion, and leave a lone peak.
    if (family.places.size() == 1) return family.prior + 0.15 / (1 + square(own_->ions / 50));
    const bool rare = !family.common && family.prior < rare_prior;
    return family.prior * (rare && charge > 1 ? rare_multiply_charged : 1);
  }

  /// Whether one of the next isotopes is taller than carbon makes it. Every uncommon pattern is.
  bool exceeds(const Pattern& ordinary, int charge) {
    for (std::size_t i = 1; i <= 2 && i < ordinary.places.size(); ++i) {
      const auto* found = around_.companion_at(static_cast<int>(i), charge);
      const double expected = own_->ions * ordinary.places[i].share / ordinary.places[0].share;
      if (is_likely(found) && std::sqrt(found->ions) > 1.15 * std::sqrt(expected) + 0.8)
        return true;
    }
    return false;
  }

  void try_families(int charge, bool has_partner) {
    const bool weak = own_->ions < weak_ions;
    const auto families = families_at(own_->mz * charge);
    const bool uncommon_too = has_partner && charge <= highest_uncommon_charge &&
                              own_->background < 0.9 && own_->ions > weak_ions / 2 &&
                              exceeds(families.front(), charge);
    for (const Pattern& family : families) {
      const bool ordinary = &family == families.data();
      if (!family.common && !uncommon_too) break;
      if (!ordinary && family.common &&
          (own_->ions < 2 * weak_ions || (charge > 2 && !has_partner)))
        continue;
      const double prior = prior_of(family, charge);
      // Each isotope is worth little among many like peaks, too little to make up for a rare
      // pattern.
      if (!family.common && prior < rare_cost * square(own_->density_per_cell())) continue;
      // The tallest isotope itself can be lost in a neighbour's flank.
      const std::size_t last = family.tallest + (ordinary && has_partner && !weak ? 1 : 0);
      for (std::size_t start = 0; start <= last && start < family.places.size(); ++start) {
        if ((family.common || is_hinted_at(family, start, charge)) &&
            may_start_at(family, start, charge, ordinary)) {
          add(family, start, charge, prior, false);
        }
      }
    }
  }

  void try_known(const KnownIon& known, std::size_t start) {
    const double mz = known.mz + known.pattern.places[start].shift_da / known.charge;
    const double off = std::abs(own_->mz / mz - 1) * 1e6 / known_.tolerance_ppm();
    if (off > 1.5 || !may_start_at(known.pattern, start, known.charge, true)) return;
    add(known.pattern, start, known.charge, known.odds * std::exp(-2 * off * off), true);
  }

  void try_targets() {
    constexpr double reach_mz = 12;
    const auto targets = known_.targets();
    for (auto target = std::ranges::lower_bound(targets, own_->mz - reach_mz, {}, &KnownIon::mz);
         target != targets.end() && target->mz < own_->mz + reach_mz; ++target) {
      const auto start =
          std::lround((own_->mz - target->mz) * target->charge) - target->pattern.first_place;
      if (start >= 0 && static_cast<std::size_t>(start) <= target->pattern.tallest)
        try_known(*target, static_cast<std::size_t>(start));
    }
  }

  Neighbourhood around_;
  const KnownIons& known_;
  const IonSettings& settings_;
  double strained_from_;
  const Spot* own_ = nullptr;
  Rivals rivals_;
};

}  // namespace

const Hypothesis* Rivals::clear_best() const {
  constexpr double clear_odds = 4;
  const Hypothesis* leader = nullptr;
  double best = 1;
  double second = 1;
  for (const Hypothesis& one : hypotheses) {
    double weight = one.prior;
    for (const Claim& claim : claims_of(one)) weight *= claim.owned + claim.hidden;
    if (leader == nullptr || one.charge != leader->charge)
      second = std::max(second, std::min(best, weight));
    if (weight <= best) continue;
    best = weight;
    leader = &one;
  }
  return best > clear_odds * second ? leader : nullptr;
}

std::vector<Rivals> propose(const std::vector<Peak>& peaks, const std::vector<Spot>& spots,
                            const Scene& scene, const KnownIons& known, const IonSettings& settings,
                            Workers& workers) {
  double strained_from = straining_ions;
  for (const Spot& spot : spots)
    strained_from = std::max(strained_from, straining_share * spot.ions);
  const SpotIndex index(spots);
  std::vector<Rivals> all(peaks.size());
  workers.for_ranges(all.size(), peaks_per_task, [&](std::size_t first, std::size_t end) {
    Proposer proposer({peaks, spots, index, scene}, known, settings, strained_from);
    for (std::size_t i = first; i < end; ++i) all[i] = proposer.from(i);
  });
  return all;
}

}  // namespace driftd
