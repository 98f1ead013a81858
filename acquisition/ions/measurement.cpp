#include "acquisition/ions/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/ions/confidence.hpp"
#include "acquisition/ions/deconvolution.hpp"
#include "acquisition/ions/folding.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// Below this, the unclipped isotopes give a worse arrival time than the clipped one.
constexpr double min_unclipped_snr = 8;
// Two bulges this near may be the corners of one peak that its own charge has flattened.
constexpr double near_sigmas = 2.8;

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
  const Distribution own = own_rows(folded, extent);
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

/// An ion whose conformers have yet to be held against the instrument's peak shape.
struct Draft {
  Ion whole;
  int charge = 1;
  Folded folded;
  /// Its tallest peak.
  const Peak* extent = nullptr;
  const Spot* spot = nullptr;
  double usual_fwhm = 0;
  double least_snr = 0;
  /// Empty if it is too weak.
  std::vector<Component> components;
  /// The peak taken as one, unless it is plainly more or has a flat top.
  std::optional<Component> single;

  [[nodiscard]] bool flat_top() const { return whole.flags.has(Flag::all_isotopes_saturated); }
};

Draft draft_of(const Explanation& explanation, const std::vector<Peak>& peaks,
               const std::vector<Spot>& spots, const Scene& scene, const IonSettings& settings) {
  const PeakScale& scale = scene.scale;
  Envelope envelope;
  for (const Claim& isotope : explanation.isotopes) {
    if (isotope.owned > 0) envelope.push_back(&peaks[isotope.peak]);
  }
  const std::size_t tallest = tallest_owned(explanation, spots).peak;
  Draft draft{.whole = {.snr = snr_of(envelope, true), .evidence = explanation.evidence},
              .charge = explanation.charge,
              .extent = &peaks[tallest],
              .spot = &spots[tallest],
              .usual_fwhm = scale.fwhm_rows_at(envelope.front()->apex_row),
              // Peaks that line up as isotopes are evidence in themselves.
              .least_snr = settings.min_snr * (envelope.size() > 1 ? 0.9 : 1)};
  Ion& whole = draft.whole;
  if (!(whole.snr >= draft.least_snr)) return draft;
  const bool clipped = std::ranges::any_of(envelope, &Peak::clipped);
  const bool only_clipped = clipped && snr_of(envelope, false) < min_unclipped_snr;
  draft.folded = fold(envelope, *draft.extent, !only_clipped, scale.variance_per_count);
  whole.mz = monoisotopic_mz(explanation, peaks, spots, scene.axes);
  list_isotopes(explanation, draft.folded.areas, peaks, spots, scale.variance_per_count, whole);
  whole.flags.set(
      Flag::charge_assumed,
      envelope.size() == 1 && std::ranges::none_of(explanation.isotopes, &Claim::shared));
  whole.flags.set(Flag::saturated, clipped);
  whole.flags.set(Flag::all_isotopes_saturated, only_clipped);
  draft.components = own_conformers(draft.folded, *draft.extent, draft.usual_fwhm, only_clipped);
  const Component& first = draft.components.front();
  if (draft.components.size() == 1 && !first.overlapped && !only_clipped) {
    draft.single = first;
  } else if (draft.components.size() == 2 &&
             draft.components.back().centre - first.centre < near_sigmas * first.sigma) {
    draft.single = fit_single(own_rows(draft.folded, *draft.extent), draft.usual_fwhm);
  }
  return draft;
}

/// A lone peak may hide two conformers, and two bulges within one width may be only one.
std::vector<Component> weighed_components(const Draft& draft, const PeakShape& shape) {
  // No weaker peak can show its shape well enough.
  constexpr double least_snr = 8;
  if (!draft.single || draft.whole.snr < least_snr) return draft.components;
  const bool bulging = draft.components.size() > 1;
  auto weighed = deconvolve(own_rows(draft.folded, *draft.extent), *draft.single, shape, bulging);
  if (bulging && weighed.size() > 1) return draft.components;
  return weighed;
}

std::vector<Ion> conformers_of(const Draft& draft, const PeakShapes& shapes, const Scene& scene) {
  const Folded& folded = draft.folded;
  const PeakShape shape = shapes.at(
      folded.first_row + draft.single.value_or(draft.components.front()).centre, draft.charge);
  const std::vector<Component> components = weighed_components(draft, shape);
  std::vector<Ion> ions;
  for (Component component : components) {
    if (draft.flat_top())
      component.centre_sd = std::hypot(component.centre_sd, component.sigma / 3);
    Ion ion = conformer_of(draft.whole, folded.distribution, folded.first_row, component,
                           draft.usual_fwhm, scene);
    if (ion.snr < draft.least_snr) continue;
    if (!draft.flat_top() && is_too_wide(component, ion.snr, shape)) ion.flags.set(Flag::broad);
    const double row = folded.first_row + component.centre;
    if (std::abs(row - draft.extent->apex_row) > 0.5 * draft.usual_fwhm && components.size() > 1) {
      if (!is_centred(*draft.extent, row, scene)) continue;
      ion.evidence.real *= shoulder_probability(ion.snr, *draft.spot);
    }
    state_confidence(ion);
    ions.push_back(std::move(ion));
  }
  return ions;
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

std::vector<Ion> measure_ions(const std::vector<Explanation>& explanations,
                              const std::vector<Peak>& peaks, const std::vector<Spot>& spots,
                              const Scene& scene, const IonSettings& settings, Workers& workers) {
  constexpr std::size_t per_task = 32;
  std::vector<Draft> drafts(explanations.size());
  workers.for_ranges(drafts.size(), per_task, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i)
      drafts[i] = draft_of(explanations[i], peaks, spots, scene, settings);
  });
  std::vector<LonePeak> lone;
  for (const Draft& draft : drafts) {
    if (draft.single) {
      lone.push_back(describe_lone(draft.folded.distribution, draft.folded.first_row, *draft.single,
                                   draft.charge, draft.whole.snr));
    }
  }
  const PeakShapes shapes(std::move(lone), scene.scale);
  std::vector<std::vector<Ion>> found(drafts.size());
  workers.for_ranges(drafts.size(), per_task, [&](std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) {
      if (!drafts[i].components.empty()) found[i] = conformers_of(drafts[i], shapes, scene);
    }
  });
  std::vector<Ion> ions;
  for (auto& part : found) std::ranges::move(part, std::back_inserter(ions));
  return ions;
}

}  // namespace driftd
