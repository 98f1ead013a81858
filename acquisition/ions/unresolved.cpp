#include "acquisition/ions/unresolved.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>

#include "acquisition/ions/confidence.hpp"
#include "acquisition/ions/humps.hpp"
#include "acquisition/ions/measurement.hpp"
#include "acquisition/ions/neighbourhood.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr int lowest_charge = 3;
constexpr double protein_spacing_da = 1.00235;
// A ripple this many times likelier than noise shows where the isotopes lie.
constexpr double log_visible = 5;

/// How one charge fits a hump.
struct ChargeFit {
  int charge = 0;
  double log_weight = 0;
  /// The m/z of one of its isotopes, if the ripple shows them.
  std::optional<double> isotope_mz;
  const KnownIon* target = nullptr;
};

double mean_shift_da(const Pattern& pattern) {
  double moment = 0;
  double total = 0;
  for (const Pattern::Place& place : pattern.places) {
    moment += place.share * place.shift_da;
    total += place.share;
  }
  return moment / total;
}

double apex_row_of(const Hump& hump) {
  const auto& levels = hump.distribution.levels;
  return hump.first_row + static_cast<double>(std::ranges::max_element(levels) - levels.begin());
}

// Isotopes leave a ripple of one cycle for each charge in a dalton, whose depth follows from the
// resolving power. Its amplitude is taken as complex normal, since the depth is known only roughly.
void weigh_ripple(const Hump& hump, bool denoised, std::vector<ChargeFit>& fits) {
  const double bin_mz = hump.ripple[1].mz - hump.ripple[0].mz;
  std::vector<std::complex<double>> amplitudes;
  std::vector<double> powers;
  // Each further charge turns a bin's term by the same angle.
  std::vector<std::complex<double>> terms;
  std::vector<std::complex<double>> turns_of;
  for (const auto& [mz, ions] : hump.ripple) {
    const double angle = 2 * std::numbers::pi * (mz - hump.mz) / protein_spacing_da;
    turns_of.push_back(std::polar(1.0, angle));
    terms.push_back(ions * std::polar(1.0, angle * fits.front().charge));
  }
  for (const ChargeFit& fit : fits) {
    if (fit.charge / protein_spacing_da * bin_mz > 0.45) break;
    std::complex<double> sum;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      sum += terms[i];
      terms[i] *= turns_of[i];
    }
    amplitudes.push_back(sum);
    powers.push_back(std::norm(sum));
  }
  // Denoising erases some bins and keeps others, which is a ripple too.
  const double noise = std::max(square(hump.ions / hump.snr), median(powers) / std::numbers::ln2) +
                       square((denoised ? 0.04 : 0.004) * hump.ions);
  for (std::size_t i = 0; i < amplitudes.size(); ++i) {
    const double turns = 2 * std::numbers::pi * fits[i].charge / protein_spacing_da;
    const double signal =
        square(hump.ions * std::exp(-0.5 * square(0.85 * turns * hump.peak_sigma_mz)));
    const double log_ratio =
        powers[i] * (1 / noise - 1 / (noise + signal)) - std::log1p(signal / noise);
    fits[i].log_weight += log_ratio;
    if (log_ratio > log_visible) fits[i].isotope_mz = hump.mz + std::arg(amplitudes[i]) / turns;
  }
}

// The log likelihood ratio of the humps that would be its molecule with one charge more or fewer.
double series_support(const Hump& hump, int charge, const std::vector<Hump>& humps,
                      Polarity polarity) {
  constexpr double neighbour_shows = 0.6;
  const double others_per_mz = static_cast<double>(humps.size()) / (0.3 * hump.mz);
  double support = 0;
  for (const int next : {charge - 1, charge + 1}) {
    double best = 0;
    for (const auto& [sign, of] : {std::pair{1, Polarity::positive}, {-1, Polarity::negative}}) {
      if (!compatible(polarity, of)) continue;
      const double mz = (hump.mz - sign * proton_da) * charge / next + sign * proton_da;
      for (const Hump& other : humps) {
        if (std::abs(other.mz - mz) > 1 ||
            std::abs(apex_row_of(other) / apex_row_of(hump) - 1) > 0.3)
          continue;
        const double sd = hump.sigma_mz * std::hypot(0.1, 1.5 / hump.snr, 1.5 / other.snr);
        best = std::max(best, tolerance_factor * tolerance(square((other.mz - mz) / sd)) / sd);
      }
    }
    support += std::log(1 - neighbour_shows + neighbour_shows * best / others_per_mz);
  }
  return support;
}

void weigh_targets(const Hump& hump, const KnownIons& known, std::vector<ChargeFit>& fits) {
  constexpr double hump_target_odds = 1000;
  const auto targets = known.targets();
  for (auto target = std::ranges::lower_bound(targets, hump.mz - 5, {}, &KnownIon::mz);
       target != targets.end() && target->mz < hump.mz; ++target) {
    const auto fit = std::ranges::find(fits, target->charge, &ChargeFit::charge);
    if (fit == fits.end() || fit->target != nullptr) continue;
    const double off = target->mz + mean_shift_da(target->pattern) / target->charge - hump.mz;
    const double sd = std::hypot(hump.mz * known.tolerance_ppm() / 2e6, hump.sigma_mz / hump.snr);
    if (std::abs(off) > 3 * sd) continue;
    fit->log_weight += std::log1p(hump_target_odds * std::exp(-0.5 * square(off / sd)));
    fit->target = &*target;
  }
}

/// Likeliest first.
std::vector<ChargeFit> charge_fits(const Hump& hump, const std::vector<Hump>& humps,
                                   const KnownIons& known, bool denoised) {
  std::vector<ChargeFit> fits;
  const double width_sd = std::hypot(0.12, 1.2 / hump.snr);
  for (int charge = lowest_charge; charge <= most_hump_charges; ++charge) {
    const double wider =
        std::log(hump.sigma_mz) - 0.5 * std::log(isotope_variance_per_da * hump.mz / charge);
    fits.push_back({charge, std::log(tolerance(square(wider / width_sd)) / charge) +
                                series_support(hump, charge, humps, known.polarity())});
  }
  weigh_ripple(hump, denoised, fits);
  weigh_targets(hump, known, fits);
  std::ranges::stable_sort(fits, std::greater{}, &ChargeFit::log_weight);
  return fits;
}

// The first isotope lies as far below the centroid as the ion's carbon puts it.
void place_isotopes(const Hump& hump, const ChargeFit& fit, Ion& ion) {
  const Pattern& pattern =
      fit.target != nullptr ? fit.target->pattern : families_at(hump.mz * fit.charge).front();
  const double shift_da = mean_shift_da(pattern);
  const double sd_da = std::hypot(pattern.carbon_sd * shift_da,
                                  hump.sigma_mz * fit.charge * std::hypot(0.05, 1 / hump.snr));
  ion.mz = hump.mz - shift_da / fit.charge;
  double off_da = 0;
  if (fit.isotope_mz) {
    off_da = std::remainder((ion.mz - *fit.isotope_mz) * fit.charge, protein_spacing_da);
    ion.mz -= off_da / fit.charge;
  }
  const auto below = [&](double da) {
    return std::erf((da - off_da) / sd_da / std::numbers::sqrt2) / 2;
  };
  ion.evidence.monoisotope = below(0.5) - below(-0.5);
  ion.isotopes.assign(static_cast<std::size_t>(std::max(0, pattern.first_place)), 0);
  for (std::size_t i = static_cast<std::size_t>(std::max(0, -pattern.first_place));
       i < pattern.places.size(); ++i) {
    const double share = pattern.places[i].share;
    if (i > pattern.tallest && share < 0.003) break;
    ion.isotopes.push_back(static_cast<float>(share * ion.intensity));
  }
}

Ion whole_ion(const Hump& hump, const std::vector<ChargeFit>& fits, int max_charge) {
  const auto& levels = hump.distribution.levels;
  Ion ion{.mz = hump.mz,
          .intensity = hump.own_share * std::accumulate(levels.begin(), levels.end(), 0.0),
          .snr = hump.snr};
  const ChargeFit& best = fits.front();
  double total = 0;
  for (const ChargeFit& fit : fits) total += std::exp(fit.log_weight - best.log_weight);
  const bool charged = total < 1.4 && best.charge <= max_charge;
  if (!charged || !best.isotope_mz) {
    ion.flags.set(Flag::unresolved);
    ion.fwhm_mz = fwhm_per_sigma * std::hypot(hump.sigma_mz, hump.peak_sigma_mz);
  }
  if (!charged) {
    ion.isotopes = {static_cast<float>(ion.intensity)};
    return ion;
  }
  for (const ChargeFit& fit : std::span(fits).first(3)) {
    ion.evidence.charges.push_back(
        {fit.charge, std::exp(fit.log_weight - best.log_weight) / total, 1.0 / most_hump_charges});
  }
  place_isotopes(hump, best, ion);
  return ion;
}

/// Whether the hump is only the resolved isotopes of an ion that was found among the peaks.
bool is_resolved(const Hump& hump, const ChargeFit& best, const std::vector<Ion>& ions,
                 const Scene& scene) {
  constexpr double resolved_widths = 2.6;
  if (best.isotope_mz && 1.0 / best.charge > resolved_widths * fwhm_per_sigma * hump.peak_sigma_mz)
    return true;
  return std::ranges::any_of(ions, [&](const Ion& ion) {
    return hump.holds(ion.tallest_mz(), scene.row_at(ion.arrival_ms)) &&
           !ion.flags.has(Flag::charge_assumed) && ion.snr > hump.snr / 2 &&
           (best.isotope_mz ? best.charge <= ion.charge : ion.confidence > 0.3);
  });
}

}  // namespace

void add_unresolved(std::vector<Ion>& ions, const Scene& scene, const KnownIons& known,
                    const IonSettings& settings) {
  const std::vector<Hump> humps = find_humps(scene);
  std::vector<Ion> added;
  for (const Hump& hump : humps) {
    const std::vector<ChargeFit> fits = charge_fits(hump, humps, known, scene.denoised);
    if (is_resolved(hump, fits.front(), ions, scene)) continue;
    std::erase_if(ions, [&](const Ion& ion) {
      return hump.holds(ion.tallest_mz(), scene.row_at(ion.arrival_ms));
    });
    const Ion whole = whole_ion(hump, fits, settings.max_charge);
    const double usual_fwhm = scene.scale.fwhm_rows_at(apex_row_of(hump));
    const std::vector<Component> components = fit_conformers(hump.distribution, usual_fwhm);
    for (Component component : components) {
      component.overlapped = components.size() > 1;
      Ion ion =
          conformer_of(whole, hump.distribution, hump.first_row, component, usual_fwhm, scene);
      state_confidence(ion);
      added.push_back(std::move(ion));
    }
  }
  std::ranges::move(added, std::back_inserter(ions));
}

}  // namespace driftd
