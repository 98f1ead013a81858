#include "acquisition/peaks/ions.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "acquisition/peaks/conformers.hpp"
#include "acquisition/peaks/envelopes.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Below this, the unclipped isotopes give a worse arrival time than the clipped one.
constexpr double min_unclipped_snr = 8;

/// An envelope's isotopes on common rows. The strongest sets the extent, since a weaker one may run
/// on into another ion's signal.
class Isotopes {
 public:
  explicit Isotopes(const Envelope& envelope)
      : peaks_(envelope.isotopes), extent_(**std::ranges::max_element(peaks_, {}, &Peak::area)) {}

  [[nodiscard]] int first_row() const { return extent_.first_row; }

  // The flanks of a clipped isotope are intact, and their ratio to the unclipped isotopes holds
  // across the top too. This needs no guess at the ion's formula.
  [[nodiscard]] double repaired_area(const Peak& peak) const {
    double own_flanks = 0;
    double their_flanks = 0;
    double their_top = 0;
    for (int row = extent_.first_row; row < extent_.end_row(); ++row) {
      double theirs = 0;
      for (const Peak* other : peaks_) theirs += other->clipped() ? 0 : other->level(row);
      if (peak.clipped_at(row)) {
        their_top += theirs;
      } else if (theirs > 0) {
        own_flanks += peak.level(row);
        their_flanks += theirs;
      }
    }
    if (their_flanks <= 0) return peak.area;
    return std::max(peak.area, own_flanks * (1 + their_top / their_flanks));
  }

  /// Each row comes from the isotopes that did not clip in it, scaled up by their part of `areas`.
  /// Without `areas`, clipped rows count like any other.
  [[nodiscard]] Distribution distribution(std::span<const float> areas, double variance) const {
    const double total = std::accumulate(areas.begin(), areas.end(), 0.0);
    Distribution sum;
    sum.levels.reserve(extent_.profile.size());
    sum.variance_per_count.reserve(extent_.profile.size());
    for (int row = extent_.first_row; row < extent_.end_row(); ++row) {
      double level = 0;
      double lost = 0;
      for (std::size_t i = 0; i < peaks_.size(); ++i) {
        if (!areas.empty() && peaks_[i]->clipped_at(row)) {
          lost += areas[i] / total;
        } else {
          level += peaks_[i]->level(row);
        }
      }
      sum.levels.push_back(level / (1 - lost));
      sum.variance_per_count.push_back(variance / (1 - lost));
    }
    return sum;
  }

 private:
  const std::vector<const Peak*>& peaks_;
  const Peak& extent_;
};

double snr_of(const Envelope& envelope, bool with_clipped) {
  double sum = 0;
  for (const Peak* peak : envelope.isotopes) {
    if (with_clipped || !peak->clipped()) sum += square(peak->snr);
  }
  return std::sqrt(sum);
}

/// Everything but the arrival time, for all conformers together.
Ion whole_ion(const Envelope& envelope, const Axes& axes, bool only_clipped) {
  Ion ion;
  ion.mz = axes.mz_at(envelope.isotopes.front()->bin);
  ion.charge = std::max(1, envelope.charge);
  ion.snr = snr_of(envelope, true);
  ion.flags.set(Flag::charge_assumed, envelope.charge == 0);
  for (const Peak* peak : envelope.isotopes) {
    const bool repair = peak->clipped() && !only_clipped;
    ion.isotopes.push_back(
        static_cast<float>(repair ? Isotopes(envelope).repaired_area(*peak) : peak->area));
    ion.intensity += ion.isotopes.back();
    if (peak->clipped()) ion.flags.set(Flag::saturated);
  }
  ion.flags.set(Flag::all_isotopes_saturated, only_clipped);
  // In a peptide the second isotope overtakes the first at 1,800 Da. If a much heavier ion seems
  // to fall from its first isotope, or is too heavy to show it, the true first one was missed.
  const double mass = ion.mz * ion.charge;
  const bool falling = ion.isotopes.size() > 1 && ion.isotopes[1] < ion.isotopes[0];
  ion.flags.set(Flag::monoisotope_uncertain, mass > 8000 || (mass > 3000 && falling));
  return ion;
}

void append_conformers(const Envelope& envelope, const Axes& axes, const PeakScale& scale,
                       const IonSettings& settings, std::vector<Ion>& ions) {
  const bool clipped = std::ranges::any_of(envelope.isotopes, &Peak::clipped);
  const bool only_clipped = clipped && snr_of(envelope, false) < min_unclipped_snr;
  const Ion whole = whole_ion(envelope, axes, only_clipped);
  const Isotopes isotopes(envelope);
  const Distribution distribution = isotopes.distribution(
      only_clipped ? std::span<const float>() : whole.isotopes, scale.variance_per_count);
  // The corners of a flat top are bulges, not conformers.
  const auto components = only_clipped ? std::vector{fit_single(distribution, scale.fwhm_rows)}
                                       : fit_conformers(distribution, scale.fwhm_rows);
  const double row_ms = scale.scan_step * axes.scan_period_ms;
  for (const Component& component : components) {
    Ion ion = whole;
    ion.snr *= std::sqrt(component.share);
    if (ion.snr < settings.min_snr) continue;
    ion.arrival_ms = scale.scan_of(isotopes.first_row() + component.centre) * axes.scan_period_ms;
    ion.arrival_sd_ms =
        std::hypot(component.centre_sd, only_clipped ? component.sigma / 3 : 0) * row_ms;
    ion.fwhm_ms = component.sigma * fwhm_per_sigma * row_ms;
    ion.shape_score = shape_score(distribution, component);
    ion.intensity *= component.share;
    for (float& isotope : ion.isotopes) isotope *= static_cast<float>(component.share);
    ion.flags.set(Flag::overlapped, components.size() > 1);
    ions.push_back(std::move(ion));
  }
}

}  // namespace

std::vector<Ion> fold_ions(const std::vector<Peak>& peaks, const Axes& axes, const PeakScale& scale,
                           const IonSettings& settings) {
  std::vector<Ion> ions;
  for (const Envelope& envelope : group_isotopes(peaks, axes, scale, settings.max_charge)) {
    if (snr_of(envelope, true) >= settings.min_snr && axes.mz_at(envelope.isotopes[0]->bin) > 0) {
      append_conformers(envelope, axes, scale, settings, ions);
    }
  }
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  return ions;
}

}  // namespace driftd
