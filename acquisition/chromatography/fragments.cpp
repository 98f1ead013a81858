#include "acquisition/chromatography/fragments.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double least_cosine = 0.75;
// A spectrum is searched by its peaks, so it is better to give a fragment to two precursors than to
// the wrong one alone.
constexpr double least_score = 0.04;
constexpr std::size_t longest_spectrum = 80;
constexpr std::size_t most_teachers = 300;
constexpr double survivor_ppm = 30;

double level_at(const Profile& profile, double x) {
  const auto after = std::ranges::lower_bound(profile, x, {}, &CurvePoint::x);
  if (after == profile.end()) return 0;
  if (after == profile.begin()) return after->x == x ? after->y : 0;
  const CurvePoint& before = *std::prev(after);
  return std::lerp(before.y, after->y, (x - before.x) / (after->x - before.x));
}

bool survived(const Ion& fragment, const Ion& precursor) {
  return std::abs(fragment.mz / precursor.mz - 1) < survivor_ppm / 1e6 &&
         (fragment.charge == precursor.charge || fragment.flags.has(Flag::charge_assumed));
}

bool elute_together(const Feature& fragment, const Feature& precursor) {
  if (!fragment.elution || !precursor.elution) return !fragment.elution && !precursor.elution;
  return std::abs(fragment.elution->retention_s - precursor.elution->retention_s) <=
         std::max(precursor.elution->fwhm_s, 3.0);
}

/// The precursors that one fragment could have come from.
struct Candidates {
  std::vector<std::size_t> precursors;
  std::vector<Origin> origins;
  std::vector<double> retention_cosines;
};

struct Precursors {
  std::span<const Feature> features;
  /// By arrival time.
  std::vector<std::size_t> order;
  /// The share of each one's ions that broke.
  std::vector<double> broken;
};

Candidates candidates_for(const Feature& fragment, const Precursors& all_precursors) {
  const std::span<const Feature> precursors = all_precursors.features;
  const std::vector<std::size_t>& order = all_precursors.order;
  const Ion& product = fragment.ion;
  const auto arrival_of = [&](std::size_t i) { return precursors[i].ion.arrival_ms; };
  Candidates candidates;
  double all = 0;
  for (auto i = std::ranges::lower_bound(order, product.arrival_ms - DriftOffset::widest_ms, {},
                                         arrival_of);
       i != order.end() && arrival_of(*i) < product.arrival_ms + DriftOffset::widest_ms; ++i) {
    const Feature& precursor = precursors[*i];
    const Ion& whole = precursor.ion;
    const int charge = product.confidence.value_or(1) > 0.9 ? std::max(1, product.charge) : 1;
    if (!whole.charge_unknown() &&
        (charge > whole.charge || product.mz * charge > whole.mz * whole.charge + 0.5)) {
      continue;
    }
    if (!elute_together(fragment, precursor)) continue;
    const double cosine =
        fragment.retention_profile.empty()
            ? 1
            : profile_cosine(precursor.retention_profile, fragment.retention_profile);
    if (cosine < least_cosine) continue;
    const bool itself = survived(product, whole);
    // The prior follows the number of precursor ions that broke up, and falls for a fragment more
    // intense than that. An ion at the precursor's own m/z is almost surely the precursor.
    const double weight = whole.intensity * std::min(1.0, 2 * whole.intensity / product.intensity) *
                          std::exp((cosine - 1) / 0.04) *
                          (itself ? 300 : all_precursors.broken[*i]);
    all += weight;
    candidates.precursors.push_back(*i);
    candidates.retention_cosines.push_back(cosine);
    candidates.origins.push_back({product.arrival_ms - whole.arrival_ms,
                                  std::hypot(product.arrival_sd_ms, whole.arrival_sd_ms),
                                  std::log(product.mz / whole.mz),
                                  !itself && product.charge < whole.charge, itself, weight});
  }
  // Precursors far weaker than the fragment leave room for one that was not seen.
  for (Origin& origin : candidates.origins) origin.prior /= all + 0.05 * product.intensity;
  return candidates;
}

/// What survives of a precursor tells how much of it broke.
Precursors precursors_of(std::span<const Feature> features, const std::vector<Feature>& fragments) {
  // The two kinds of frame need not be equally sensitive.
  constexpr double least_broken = 0.15;
  Precursors precursors{features, std::vector<std::size_t>(features.size()),
                        std::vector(features.size(), 1.0)};
  std::iota(precursors.order.begin(), precursors.order.end(), 0);
  std::ranges::stable_sort(precursors.order, {},
                           [&](std::size_t i) { return features[i].ion.arrival_ms; });
  std::vector<const Feature*> by_mz;
  by_mz.reserve(fragments.size());
  for (const Feature& fragment : fragments) by_mz.push_back(&fragment);
  const auto mz_of = [](const Feature* one) { return one->ion.mz; };
  std::ranges::stable_sort(by_mz, {}, mz_of);
  for (std::size_t i = 0; i < features.size(); ++i) {
    const Ion& whole = features[i].ion;
    for (auto at = std::ranges::lower_bound(by_mz, whole.mz - 0.1, {}, mz_of);
         at != by_mz.end() && mz_of(*at) < whole.mz + 0.1; ++at) {
      const Ion& left = (*at)->ion;
      if (survived(left, whole) && std::abs(left.arrival_ms - whole.arrival_ms) < whole.fwhm_ms &&
          elute_together(**at, features[i])) {
        precursors.broken[i] = std::max(least_broken, 1 - left.intensity / whole.intensity);
      }
    }
  }
  return precursors;
}

struct Share {
  const Ion* fragment;
  double score;
  double similarity;
  double offset_ms;
};

FragmentSpectrum spectrum_of(std::vector<Share> shares, std::optional<double> energy_ev) {
  std::ranges::stable_sort(shares, std::greater{},
                           [](const Share& one) { return one.score * one.fragment->intensity; });
  shares.resize(std::min(shares.size(), longest_spectrum));
  std::ranges::stable_sort(shares, {}, [](const Share& one) { return one.fragment->mz; });
  FragmentSpectrum spectrum{energy_ev};
  for (const Share& share : shares) {
    spectrum.drift_offset_ms += share.offset_ms / static_cast<double>(shares.size());
    spectrum.mz.push_back(share.fragment->mz);
    spectrum.intensity.push_back(static_cast<float>(share.fragment->intensity));
    spectrum.similarity.push_back(static_cast<float>(share.similarity));
    spectrum.score.push_back(static_cast<float>(share.score));
  }
  return spectrum;
}

/// The cosine of two Gaussian drift profiles whose centres are `off_ms` apart.
double drift_cosine(const Ion& a, const Ion& b, double off_ms) {
  const double squares = square(a.fwhm_ms) + square(b.fwhm_ms);
  if (!(squares > 0)) return 0;
  return std::sqrt(2 * a.fwhm_ms * b.fwhm_ms / squares) *
         std::exp(-0.5 * square(off_ms * fwhm_per_sigma) / squares);
}

}  // namespace

std::optional<double> energy_of(const Frame& frame) {
  if (!frame.collision_energy_ev) return std::nullopt;
  return std::round(*frame.collision_energy_ev);
}

double profile_cosine(const Profile& a, const Profile& b) {
  // Both are sampled at the points of both, so that neither's tails are left out.
  double product = 0;
  double a_squares = 0;
  double b_squares = 0;
  const auto add = [&](double a_level, double b_level) {
    product += a_level * b_level;
    a_squares += square(a_level);
    b_squares += square(b_level);
  };
  for (const CurvePoint& point : a) add(point.y, level_at(b, point.x));
  for (const CurvePoint& point : b) add(level_at(a, point.x), point.y);
  return product > 0 ? product / std::sqrt(a_squares * b_squares) : 0;
}

void FragmentSorter::add(std::vector<Feature> fragments) {
  std::ranges::move(fragments, std::back_inserter(fragments_));
}

void FragmentSorter::assign(std::span<Feature> precursors, std::size_t due, double stale_s) {
  const Precursors ordered = precursors_of(due > 0 ? precursors : precursors.first(0), fragments_);
  std::ranges::stable_sort(fragments_, std::greater{},
                           [](const Feature& one) { return one.ion.intensity; });
  std::size_t teachers = 0;
  for (auto one = fragments_.begin(); one != fragments_.end() && teachers < most_teachers; ++one) {
    // Such a peak may be the same fragment of two precursors.
    if (one->ion.flags.has(Flag::broad) || one->ion.flags.has(Flag::overlapped)) continue;
    Candidates candidates = candidates_for(*one, ordered);
    if (std::ranges::none_of(candidates.precursors, [&](std::size_t i) { return i < due; }))
      continue;
    offset_.add(std::move(candidates.origins));
    ++teachers;
  }
  offset_.learn();

  std::vector<std::vector<Share>> shares(due);
  std::vector<Feature> kept;
  for (const Feature& fragment : fragments_) {
    const Candidates candidates = candidates_for(fragment, ordered);
    const std::vector<double> scores = offset_.weigh(candidates.origins);
    bool settled = false;
    for (std::size_t k = 0; k < scores.size(); ++k) {
      const std::size_t i = candidates.precursors[k];
      if (i >= due || scores[k] < least_score) continue;
      // Its own precursor may still be eluting, as the first of two isomers.
      settled = settled || scores[k] > 0.5;
      const Origin& origin = candidates.origins[k];
      if (origin.survived) continue;
      const double offset_ms = offset_.of(origin);
      const double drift =
          drift_cosine(fragment.ion, precursors[i].ion, origin.later_ms - offset_ms);
      shares[i].push_back(
          {&fragment.ion, scores[k], drift * candidates.retention_cosines[k], offset_ms});
    }
    if (!settled && fragment.elution && fragment.elution->end_s >= stale_s)
      kept.push_back(fragment);
  }
  for (std::size_t i = 0; i < due; ++i) {
    if (!shares[i].empty())
      precursors[i].spectra.push_back(spectrum_of(std::move(shares[i]), energy_ev_));
  }
  fragments_ = std::move(kept);
}

}  // namespace driftd
