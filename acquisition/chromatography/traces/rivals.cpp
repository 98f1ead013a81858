#include "acquisition/chromatography/traces/rivals.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double same_peak_ppm = 35;

bool coincide(const Feature& a, const Feature& b, double widths) {
  if (std::abs(a.ion.arrival_ms - b.ion.arrival_ms) >
      widths * std::max(a.ion.fwhm_ms, b.ion.fwhm_ms))
    return false;
  if (!a.elution || !b.elution) return !a.elution && !b.elution;
  return std::abs(a.elution->retention_s - b.elution->retention_s) <=
         std::max(a.elution->fwhm_s, b.elution->fwhm_s) / 2;
}

/// The counts that an ion has at an m/z.
double counts_at(const Ion& ion, double mz) {
  if (ion.fwhm_mz > 0) return std::abs(mz - ion.tallest_mz()) < ion.fwhm_mz ? ion.intensity : 0;
  const double offset = std::round((mz - ion.mz) * std::max(1, ion.charge) / isotope_spacing_da);
  const auto count = static_cast<double>(ion.isotopes.size());
  // Its next isotope may have been too weak to be listed.
  if (offset < 0 || offset > count || count == 0 ||
      std::abs(ion.mz_of(offset) - mz) > 2 * same_peak_ppm * 1e-6 * mz)
    return 0;
  return ion.isotopes[static_cast<std::size_t>(std::min(offset, count - 1))];
}

bool is_same_reading(const Ion& a, const Ion& b) {
  return a.charge == b.charge && std::abs(a.mz - b.mz) * std::max(1, a.charge) < 0.5;
}

/// Whether most of what `weak` counts is `strong`'s.
bool explains(const Feature& strong, const Feature& weak) {
  const Ion& ion = weak.ion;
  const bool same = is_same_reading(strong.ion, ion);
  // The conformers of one trace were parted by one fit.
  if (same && strong.elution && weak.elution && strong.elution->end_s == weak.elution->end_s &&
      strong.ion.flags.has(Flag::overlapped) && ion.flags.has(Flag::overlapped))
    return coincide(strong, weak, model::least_separation / 2) &&
           counts_at(strong.ion, ion.tallest_mz()) > 0;
  if (!coincide(strong, weak, same ? model::least_separation : 0.6)) return false;
  double shared = 0;
  for (std::size_t i = 0; i < ion.isotopes.size(); ++i) {
    const double theirs = counts_at(strong.ion, ion.mz_of(static_cast<double>(i)));
    shared += std::min<double>(ion.isotopes[i], 1.3 * theirs);
  }
  const double tallest = std::ranges::max(ion.isotopes);
  const double at_tallest = counts_at(strong.ion, ion.tallest_mz());
  return (same && at_tallest > 0) ||
         shared > (1.3 * at_tallest > tallest ? 0.55 : 0.7) * ion.intensity;
}

/// `dissent` is the part of the votes that other readings have, of which `rival` is the first.
void allow_for_dissent(Ion& ion, double dissent, const Ion& rival) {
  if (!ion.confidence) return;
  *ion.confidence *= 1 - square(dissent);
  if (ion.confidence >= promised_confidence) return;
  if (rival.charge == ion.charge || rival.charge == 0)
    return ion.flags.set(Flag::monoisotope_uncertain);
  ion.flags.set(Flag::charge_uncertain, ion.charge != 0);
  ion.runner_up_charge = ion.charge != 0 ? rival.charge : 0;
}

}  // namespace

bool is_same_mz(const Ion& ion, double mz, double other_mz) {
  return std::abs(mz - other_mz) < std::max(same_peak_ppm * 1e-6 * mz, ion.fwhm_mz / 2);
}

std::vector<Feature> without_rivals(std::vector<Feature> features,
                                    const std::vector<Feature>& reported) {
  struct Winner {
    const Feature* feature = nullptr;
    double against = 0;
    const Ion* rival = nullptr;
  };
  std::multimap<double, Winner> winners;
  for (const Feature& one : reported) winners.emplace(one.ion.mz, Winner{&one});
  std::ranges::stable_sort(features, std::greater{}, &Feature::votes);
  std::vector<std::pair<Feature*, const Winner*>> kept;
  for (Feature& one : features) {
    const auto end = winners.upper_bound(one.ion.mz + rival_reach_mz);
    const auto found =
        std::find_if(winners.lower_bound(one.ion.mz - rival_reach_mz), end,
                     [&](const auto& entry) { return explains(*entry.second.feature, one); });
    if (found == end) {
      kept.emplace_back(&one, &winners.emplace(one.ion.mz, Winner{&one})->second);
    } else if (Winner& winner = found->second; !is_same_reading(winner.feature->ion, one.ion)) {
      winner.against += one.votes;
      if (winner.rival == nullptr) winner.rival = &one.ion;
    }
  }
  std::vector<Feature> left;
  left.reserve(kept.size());
  for (const auto& [feature, winner] : kept) {
    if (winner->rival != nullptr) {
      allow_for_dissent(feature->ion, winner->against / (winner->against + feature->votes),
                        *winner->rival);
    }
    left.push_back(std::move(*feature));
  }
  return left;
}

}  // namespace driftd
