#include "acquisition/ions/ions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>

#include "acquisition/ions/conformers.hpp"
#include "acquisition/ions/envelopes.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Below this, the unclipped isotopes give a worse arrival time than the clipped one.
constexpr double min_unclipped_snr = 8;

/// An envelope's isotopes, summed on the rows of the strongest: a weaker one may run on into
/// another ion's signal.
struct Folded {
  int first_row = 0;
  Distribution distribution;
  /// For each isotope.
  std::vector<float> areas;
};

// The flanks of a clipped isotope are intact, and their ratio to the weaker isotopes holds across
// its top too. This needs no guess at the ion's formula.
double flank_ratio(const Peak& peak, const Folded& weaker) {
  double own = 0;
  double theirs = 0;
  int row = weaker.first_row;
  for (const double level : weaker.distribution.levels) {
    if (!peak.clipped_at(row)) {
      own += peak.level(row);
      theirs += level;
    }
    ++row;
  }
  return theirs > 0 ? own / theirs : 0;
}

Folded fold(const Envelope& envelope, bool repair, double variance_per_count) {
  const auto& peaks = envelope.isotopes;
  std::vector<std::size_t> order(peaks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(
      order, {}, [&](std::size_t i) { return std::tuple(peaks[i]->clipped(), peaks[i]->area, i); });
  const Peak& extent = **std::ranges::max_element(peaks, {}, &Peak::area);
  const std::size_t rows = extent.profile.size();
  Folded folded{extent.first_row,
                {std::vector<double>(rows), std::vector(rows, variance_per_count)},
                std::vector<float>(peaks.size())};
  auto& [levels, variances] = folded.distribution;
  for (const std::size_t index : order) {
    const Peak& peak = *peaks[index];
    const double ratio = repair && peak.clipped() ? flank_ratio(peak, folded) : 0;
    double area = peak.area;
    for (std::size_t i = 0; i < rows; ++i) {
      const int row = folded.first_row + static_cast<int>(i);
      const double seen = peak.level(row);
      if (ratio > 0 && peak.clipped_at(row)) {
        // Scaling up what the others saw scales their noise with it.
        area += ratio * levels[i] - seen;
        levels[i] *= 1 + ratio;
        variances[i] *= 1 + ratio;
      } else if (seen > 0) {
        variances[i] = (variances[i] * levels[i] + variance_per_count * seen) / (levels[i] + seen);
        levels[i] += seen;
      }
    }
    folded.areas[index] = static_cast<float>(std::max(area, peak.area));
  }
  return folded;
}

double snr_of(const Envelope& envelope, bool with_clipped) {
  double sum = 0;
  for (const Peak* peak : envelope.isotopes) {
    if (with_clipped || !peak->clipped()) sum += square(peak->snr);
  }
  return std::sqrt(sum);
}

// Peaks that line up as isotopes are evidence in themselves.
double least_snr(const Envelope& envelope, const IonSettings& settings) {
  return envelope.charge != 0 ? 0.9 * settings.min_snr : settings.min_snr;
}

// A weak first isotope is placed better with the help of the next two. Their spacing depends on the
// formula, so they lose their say as the first one gains counts.
double monoisotopic_mz(const Envelope& envelope, const Axes& axes, const PeakScale& scale) {
  constexpr std::array spacing_sd_da{0.0, 0.001, 0.004};
  const Peak& first = *envelope.isotopes.front();
  const double mz = axes.mz_at(first.bin);
  if (envelope.charge == 0 || first.clipped()) return mz;
  const double fwhm_bins = scale.fwhm_columns_at(first.bin / scale.bin_step) * scale.bin_step;
  const double sigma = (axes.mz_at(first.bin + fwhm_bins) - mz) / fwhm_per_sigma;
  double weights = 0;
  double shift = 0;
  for (std::size_t i = 0; i < std::min(spacing_sd_da.size(), envelope.isotopes.size()); ++i) {
    const Peak& peak = *envelope.isotopes[i];
    // A centroid of only the peak's core has about twice the variance of the best estimate.
    const double weight = 1 / (2 * square(sigma) * scale.variance_per_count / peak.area +
                               square(spacing_sd_da[i] / envelope.charge));
    weights += weight;
    shift += weight * (axes.mz_at(peak.bin) -
                       static_cast<double>(i) * isotope_spacing_da / envelope.charge - mz);
  }
  return std::isfinite(shift / weights) ? mz + shift / weights : mz;
}

/// Everything but the arrival time, for all conformers together.
Ion whole_ion(const Envelope& envelope, double mz, std::vector<float> areas, bool only_clipped) {
  Ion ion;
  ion.mz = mz;
  ion.charge = std::max(1, envelope.charge);
  ion.snr = snr_of(envelope, true);
  ion.flags.set(Flag::charge_assumed, envelope.charge == 0);
  ion.intensity = std::accumulate(areas.begin(), areas.end(), 0.0);
  ion.isotopes = std::move(areas);
  ion.flags.set(Flag::saturated, std::ranges::any_of(envelope.isotopes, &Peak::clipped));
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
  Folded folded = fold(envelope, !only_clipped, scale.variance_per_count);
  const Ion whole = whole_ion(envelope, monoisotopic_mz(envelope, axes, scale),
                              std::move(folded.areas), only_clipped);
  const Distribution& distribution = folded.distribution;
  const double usual_fwhm = scale.fwhm_rows_at(envelope.isotopes.front()->apex_row);
  // The corners of a flat top are bulges, not conformers.
  const auto components = only_clipped ? std::vector{fit_single(distribution, usual_fwhm)}
                                       : fit_conformers(distribution, usual_fwhm);
  const double row_ms = scale.scan_step * axes.scan_period_ms;
  for (const Component& component : components) {
    Ion ion = whole;
    ion.snr *= std::sqrt(component.share);
    if (ion.snr < least_snr(envelope, settings)) continue;
    ion.arrival_ms = scale.scan_of(folded.first_row + component.centre) * axes.scan_period_ms;
    ion.arrival_sd_ms =
        std::hypot(component.centre_sd, only_clipped ? component.sigma / 3 : 0) * row_ms;
    ion.fwhm_ms = component.sigma * fwhm_per_sigma * row_ms;
    ion.shape_score = shape_score(distribution, component);
    ion.intensity *= component.share;
    for (float& isotope : ion.isotopes) isotope *= static_cast<float>(component.share);
    ion.flags.set(Flag::overlapped, components.size() > 1);
    ion.flags.set(Flag::broad, component.sigma * fwhm_per_sigma > broad_width * usual_fwhm);
    ions.push_back(std::move(ion));
  }
}

}  // namespace

std::vector<Ion> fold_ions(const std::vector<Peak>& peaks, const Axes& axes, const PeakScale& scale,
                           const IonSettings& settings, Workers& workers) {
  std::vector<Envelope> envelopes = group_isotopes(peaks, axes, scale, settings.max_charge);
  std::erase_if(envelopes, [&](const Envelope& envelope) {
    return !(snr_of(envelope, true) >= least_snr(envelope, settings) &&
             axes.mz_at(envelope.isotopes[0]->bin) > 0);
  });
  constexpr std::size_t per_task = 32;
  std::vector<std::vector<Ion>> found(envelopes.size() / per_task + 1);
  workers.for_each(found.size(), [&](std::size_t task, std::size_t /*thread*/) {
    for (std::size_t i = task * per_task; i < std::min(envelopes.size(), (task + 1) * per_task);
         ++i) {
      append_conformers(envelopes[i], axes, scale, settings, found[task]);
    }
  });
  std::vector<Ion> ions;
  for (auto& part : found) std::ranges::move(part, std::back_inserter(ions));
  std::ranges::stable_sort(ions, {},
                           [](const Ion& ion) { return std::pair(ion.mz, ion.arrival_ms); });
  return ions;
}

}  // namespace driftd
