#include "acquisition/ions/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "acquisition/ions/confidence.hpp"
#include "acquisition/ions/conformers.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Below this, the unclipped isotopes give a worse arrival time than the clipped one.
constexpr double min_unclipped_snr = 8;

/// The peaks that an ion has to itself, lightest first.
using Envelope = std::vector<const Peak*>;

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

double counts_within(const Peak& peak, const Peak& extent) {
  double sum = 0;
  for (int row = extent.first_own_row; row <= extent.last_own_row; ++row) sum += peak.level(row);
  return sum;
}

Folded fold(const Envelope& peaks, const Peak& extent, bool repair, double variance_per_count) {
  std::vector<std::size_t> order(peaks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(
      order, {}, [&](std::size_t i) { return std::tuple(peaks[i]->clipped(), peaks[i]->area, i); });
  const std::size_t rows = extent.profile.size();
  Folded folded{extent.first_row,
                {std::vector<double>(rows), std::vector(rows, variance_per_count)},
                std::vector<float>(peaks.size())};
  auto& [levels, variances] = folded.distribution;
  for (const std::size_t index : order) {
    const Peak& peak = *peaks[index];
    const double ratio = repair && peak.clipped() ? flank_ratio(peak, folded) : 0;
    // A weaker peak's own stretch may hold other conformers too.
    double area = peak.area * counts_within(peak, extent) / counts_within(peak, peak);
    for (std::size_t i = 0; i < rows; ++i) {
      const int row = folded.first_row + static_cast<int>(i);
      const double seen = peak.level(row);
      if (ratio > 0 && peak.clipped_at(row)) {
        // Scaling up what the others saw scales their noise with it.
        if (extent.owns(row)) area += ratio * levels[i] - seen;
        levels[i] *= 1 + ratio;
        variances[i] *= 1 + ratio;
      } else if (seen > 0) {
        variances[i] = (variances[i] * levels[i] + variance_per_count * seen) / (levels[i] + seen);
        levels[i] += seen;
      }
    }
    folded.areas[index] = static_cast<float>(area);
  }
  return folded;
}

double snr_of(const Envelope& envelope, bool with_clipped) {
  double sum = 0;
  for (const Peak* peak : envelope) {
    if (with_clipped || !peak->clipped()) sum += square(peak->snr);
  }
  return std::sqrt(sum);
}

// A weak first isotope is placed better with the help of the others. Their spacing depends on the
// formula, so they lose their say as the first one gains counts.
double monoisotopic_mz(const Explanation& explanation, const std::vector<Peak>& peaks,
                       const std::vector<Spot>& spots, const Axes& axes) {
  constexpr double spacing_sd_da = 0.0015;
  constexpr double strong_snr = 30;
  double weights = 0;
  double sum = 0;
  for (const Claim& isotope : explanation.isotopes) {
    if (isotope.owned == 0) continue;
    const Spot& spot = spots[isotope.peak];
    if (isotope.place == 0 && peaks[isotope.peak].snr > strong_snr)
      return axes.mz_at(peaks[isotope.peak].bin);
    const double weight = 1 / (square(spot.mz_sd) - 0.95 * square(least_sd_widths * spot.fwhm_mz) +
                               square(spacing_sd_da * isotope.place / explanation.charge));
    weights += weight;
    sum += weight * (axes.mz_at(peaks[isotope.peak].bin) - isotope.shift_mz);
  }
  return sum / weights;
}

const Claim& tallest_owned(const Explanation& explanation, const std::vector<Spot>& spots) {
  return *std::ranges::max_element(explanation.isotopes, {}, [&](const Claim& isotope) {
    return isotope.owned > 0 ? spots[isotope.peak].ions : -1;
  });
}

/// `areas` are those of the peaks that it owns. An isotope that lies under another signal counts as
/// much as the pattern gives it.
void list_isotopes(const Explanation& explanation, const std::vector<float>& areas,
                   const std::vector<Peak>& peaks, const std::vector<Spot>& spots, double per_ion,
                   Ion& ion) {
  constexpr double least_hidden_ions = 3;
  const Claim& tallest = tallest_owned(explanation, spots);
  const auto above_baseline = [&](const Claim& isotope) {
    const Peak& peak = peaks[isotope.peak];
    return std::min(spots[isotope.peak].ions * per_ion, peak.height - peak.streak) / peak.height;
  };
  const double area_per_ion =
      peaks[tallest.peak].area * above_baseline(tallest) / spots[tallest.peak].ions;
  auto owned = areas.begin();
  for (const Claim& isotope : explanation.isotopes) {
    if (isotope.owned == 0 && isotope.ions < least_hidden_ions) continue;
    const double area =
        isotope.owned > 0 ? *owned++ * above_baseline(isotope) : isotope.ions * area_per_ion;
    auto& side = isotope.place < 0 ? ion.lighter_isotopes : ion.isotopes;
    const auto index =
        static_cast<std::size_t>(isotope.place < 0 ? -isotope.place - 1 : isotope.place);
    side.resize(std::max(side.size(), index + 1));
    side[index] = static_cast<float>(area);
    ion.intensity += area;
  }
  if (ion.isotopes.empty()) ion.isotopes.push_back(0);
}

/// The conformers within the rows that `extent` owns. They are fitted together with its neighbours.
std::vector<Component> own_conformers(const Folded& folded, const Peak& extent, double usual_fwhm,
                                      bool flat_top) {
  Distribution own = folded.distribution;
  for (std::size_t i = 0; i < own.levels.size(); ++i) {
    if (!extent.owns(folded.first_row + static_cast<double>(i))) own.levels[i] = 0;
  }
  // The corners of a flat top are bulges, not conformers.
  if (flat_top) return {fit_single(own, usual_fwhm)};
  std::vector<Component> components = fit_conformers(folded.distribution, usual_fwhm);
  const bool alone = components.size() == 1;
  std::erase_if(components,
                [&](const Component& one) { return !extent.owns(folded.first_row + one.centre); });
  if (components.empty() || (alone && own.levels != folded.distribution.levels))
    return {fit_single(own, usual_fwhm)};
  double total = 0;
  for (const Component& one : components) total += one.share;
  for (Component& one : components) {
    one.share /= total;
    one.overlapped = !alone;
  }
  return components;
}

/// Whether the signal at this row has its top at the peak's m/z, and is not a neighbour's flank.
bool is_centred(const Peak& peak, double row, const Scene& scene) {
  const double step = scene.fwhm_bins_at(peak.bin);
  const auto level = [&](double bin) {
    return scene.grid.sum_around(static_cast<int>(rounded_count(row)),
                                 static_cast<int>(rounded_count(bin / scene.scale.bin_step)), 1, 1);
  };
  return std::max(level(peak.bin - step), level(peak.bin + step)) < 0.7 * level(peak.bin);
}

// A conformer without a maximum of its own is less sure, and more so where other ions abound.
double shoulder_probability(double snr, const Spot& spot) {
  return 1 - 0.5 * std::exp(-square(snr / 10)) - std::min(0.3, 5 * spot.density_per_cell());
}

void take_out(Peak& from, const Peak& shape, double ratio, double bin) {
  const double before = std::accumulate(from.profile.begin(), from.profile.end(), 0.0);
  for (int row = from.first_row; row < from.end_row(); ++row) {
    float& level = from.profile[static_cast<std::size_t>(row - from.first_row)];
    level = std::max(0.1F * level, level - static_cast<float>(ratio) * shape.level(row));
  }
  const double left = std::accumulate(from.profile.begin(), from.profile.end(), 0.0) / before;
  from.bin += (from.bin - bin) * std::min(1.0, (1 - left) / left);
  from.area *= left;
  from.snr *= left;
}

}  // namespace

void share_peaks(const std::vector<Explanation>& explanations, const std::vector<Spot>& spots,
                 const Scene& scene, std::vector<Peak>& peaks) {
  for (const Explanation& explanation : explanations) {
    const std::size_t tallest = tallest_owned(explanation, spots).peak;
    for (const Claim& isotope : explanation.isotopes) {
      if (isotope.owned > 0 || isotope.peak == Claim::no_peak) continue;
      const Spot& host = spots[isotope.peak];
      const double mz = explanation.mz + isotope.shift_mz;
      // The part of the isotope that falls within the other peak's core.
      const double inside = std::exp2(-square(square((mz - host.mz) / (0.8 * host.fwhm_mz))));
      take_out(peaks[isotope.peak], peaks[tallest], inside * isotope.ions / spots[tallest].ions,
               scene.axes.bin_at(mz));
    }
  }
}

Ion conformer_of(Ion whole, const Distribution& distribution, int first_row,
                 const Component& component, double usual_fwhm, const Scene& scene) {
  const double row_ms = scene.scale.scan_step * scene.axes.scan_period_ms;
  Ion ion = std::move(whole);
  ion.snr *= std::sqrt(component.share);
  ion.arrival_ms = scene.scale.scan_of(first_row + component.centre) * scene.axes.scan_period_ms;
  ion.arrival_sd_ms = component.centre_sd * row_ms;
  ion.fwhm_ms = component.sigma * fwhm_per_sigma * row_ms;
  ion.shape_score = shape_score(distribution, component);
  ion.intensity *= component.share;
  for (float& isotope : ion.isotopes) isotope *= static_cast<float>(component.share);
  for (float& isotope : ion.lighter_isotopes) isotope *= static_cast<float>(component.share);
  ion.flags.set(Flag::overlapped, component.overlapped);
  ion.flags.set(Flag::broad, component.sigma * fwhm_per_sigma > broad_width * usual_fwhm);
  return ion;
}

void append_conformers(const Explanation& explanation, const std::vector<Peak>& peaks,
                       const std::vector<Spot>& spots, const Scene& scene,
                       const IonSettings& settings, std::vector<Ion>& ions) {
  const PeakScale& scale = scene.scale;
  Envelope envelope;
  for (const Claim& isotope : explanation.isotopes) {
    if (isotope.owned > 0) envelope.push_back(&peaks[isotope.peak]);
  }
  // Peaks that line up as isotopes are evidence in themselves.
  const double least_snr = settings.min_snr * (envelope.size() > 1 ? 0.9 : 1);
  Ion whole{.snr = snr_of(envelope, true), .evidence = explanation.evidence};
  if (!(whole.snr >= least_snr)) return;
  const bool clipped = std::ranges::any_of(envelope, &Peak::clipped);
  const bool only_clipped = clipped && snr_of(envelope, false) < min_unclipped_snr;
  const Peak& extent = peaks[tallest_owned(explanation, spots).peak];
  const Folded folded = fold(envelope, extent, !only_clipped, scale.variance_per_count);
  whole.mz = monoisotopic_mz(explanation, peaks, spots, scene.axes);
  list_isotopes(explanation, folded.areas, peaks, spots, scale.variance_per_count, whole);
  whole.flags.set(
      Flag::charge_assumed,
      envelope.size() == 1 && std::ranges::none_of(explanation.isotopes, &Claim::shared));
  whole.flags.set(Flag::saturated, clipped);
  whole.flags.set(Flag::all_isotopes_saturated, only_clipped);

  const double usual_fwhm = scale.fwhm_rows_at(envelope.front()->apex_row);
  const auto components = own_conformers(folded, extent, usual_fwhm, only_clipped);
  for (Component component : components) {
    if (only_clipped) component.centre_sd = std::hypot(component.centre_sd, component.sigma / 3);
    Ion ion =
        conformer_of(whole, folded.distribution, folded.first_row, component, usual_fwhm, scene);
    if (ion.snr < least_snr) continue;
    if (std::abs(folded.first_row + component.centre - extent.apex_row) > 0.5 * usual_fwhm &&
        components.size() > 1) {
      if (!is_centred(extent, folded.first_row + component.centre, scene)) continue;
      ion.evidence.real *=
          shoulder_probability(ion.snr, spots[tallest_owned(explanation, spots).peak]);
    }
    state_confidence(ion);
    ions.push_back(std::move(ion));
  }
}

}  // namespace driftd
