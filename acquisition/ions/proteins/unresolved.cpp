#include "acquisition/ions/proteins/unresolved.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>

#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr int lowest_charge = 3;
constexpr double protein_spacing_da = 1.00235;
// A ripple this many times likelier than noise shows where the isotopes lie.
constexpr double log_visible = 5;

/// How one charge fits an envelope.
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
  for (const Pattern::Peak& peak : pattern.peaks) {
    moment += peak.share * peak.shift_da;
    total += peak.share;
  }
  return moment / total;
}

// Isotopes leave a ripple of one cycle for each charge in a dalton, whose depth follows from the
// resolving power. Its amplitude is taken as complex normal, since the depth is known only roughly.
void weigh_ripple(const Envelope& envelope, bool denoised, std::vector<ChargeFit>& fits) {
  const double bin_mz = envelope.ripple[1].mz - envelope.ripple[0].mz;
  std::vector<std::complex<double>> amplitudes;
  std::vector<double> powers;
  // Each further charge turns a bin's term by the same angle.
  std::vector<std::complex<double>> terms;
  std::vector<std::complex<double>> turns_of;
  for (const auto& [mz, ions] : envelope.ripple) {
    const double angle = 2 * std::numbers::pi * (mz - envelope.mz) / protein_spacing_da;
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
  const double noise =
      std::max(square(envelope.ions / envelope.snr), median(powers) / std::numbers::ln2) +
      square((denoised ? 0.04 : 0.004) * envelope.ions);
  for (std::size_t i = 0; i < amplitudes.size(); ++i) {
    const double turns = 2 * std::numbers::pi * fits[i].charge / protein_spacing_da;
    const double signal =
        square(envelope.ions * std::exp(-0.5 * square(0.85 * turns * envelope.peak_sigma_mz)));
    const double log_ratio =
        powers[i] * (1 / noise - 1 / (noise + signal)) - std::log1p(signal / noise);
    fits[i].log_weight += log_ratio;
    if (log_ratio > log_visible) fits[i].isotope_mz = envelope.mz + std::arg(amplitudes[i]) / turns;
  }
}

// The log likelihood ratio of the envelopes that would be its molecule with one charge more or
// fewer.
double series_support(const Envelope& envelope, int charge, const std::vector<Envelope>& envelopes,
                      Polarity polarity) {
  constexpr double neighbour_shows = 0.6;
  const double others_per_mz = static_cast<double>(envelopes.size()) / (0.3 * envelope.mz);
  double support = 0;
  for (const int next : {charge - 1, charge + 1}) {
    double best = 0;
    for (const auto& [sign, of] : {std::pair{1, Polarity::positive}, {-1, Polarity::negative}}) {
      if (!compatible(polarity, of)) continue;
      const double mz = (envelope.mz - sign * proton_da) * charge / next + sign * proton_da;
      for (const Envelope& other : envelopes) {
        if (std::abs(other.mz - mz) > 1 || std::abs(other.scan / envelope.scan - 1) > 0.3) continue;
        const double sd = envelope.sigma_mz * std::hypot(0.1, 1.5 / envelope.snr, 1.5 / other.snr);
        best = std::max(best, heavy_density(other.mz - mz, square(sd)));
      }
    }
    support += std::log(1 - neighbour_shows + neighbour_shows * best / others_per_mz);
  }
  return support;
}

void weigh_targets(const Envelope& envelope, const KnownIons& known, std::vector<ChargeFit>& fits) {
  constexpr double envelope_target_odds = 1000;
  const auto targets = known.targets();
  for (auto target = std::ranges::lower_bound(targets, envelope.mz - 5, {}, &KnownIon::mz);
       target != targets.end() && target->mz < envelope.mz; ++target) {
    const auto fit = std::ranges::find(fits, target->charge, &ChargeFit::charge);
    if (fit == fits.end() || fit->target != nullptr) continue;
    const double off = target->mz + mean_shift_da(target->pattern) / target->charge - envelope.mz;
    const double sd =
        std::hypot(envelope.mz * known.tolerance_ppm() / 2e6, envelope.sigma_mz / envelope.snr);
    if (std::abs(off) > 3 * sd) continue;
    fit->log_weight += std::log1p(envelope_target_odds * std::exp(-0.5 * square(off / sd)));
    fit->target = &*target;
  }
}

/// Likeliest first.
std::vector<ChargeFit> charge_fits(const Envelope& envelope, const std::vector<Envelope>& envelopes,
                                   const KnownIons& known, bool denoised) {
  std::vector<ChargeFit> fits;
  const double width_sd = std::hypot(0.12, 1.2 / envelope.snr);
  for (int charge = lowest_charge; charge <= most_envelope_charges; ++charge) {
    const double wider = std::log(envelope.sigma_mz) -
                         0.5 * std::log(isotope_variance_per_da * envelope.mz / charge);
    fits.push_back({charge, std::log(heavy_density(wider, square(width_sd)) / charge) +
                                series_support(envelope, charge, envelopes, known.polarity())});
  }
  weigh_ripple(envelope, denoised, fits);
  weigh_targets(envelope, known, fits);
  std::ranges::stable_sort(fits, std::greater{}, &ChargeFit::log_weight);
  return fits;
}

// The first isotope lies as far below the centroid as the ion's carbon puts it. Returns the
// probability that it is the right one.
double locate_isotopes(const Envelope& envelope, const ChargeFit& fit, Discovery& ion) {
  const Pattern& pattern =
      fit.target != nullptr ? fit.target->pattern : families_at(envelope.mz * fit.charge).front();
  const double shift_da = mean_shift_da(pattern);
  const double sd_da =
      std::hypot(pattern.carbon_sd * shift_da,
                 envelope.sigma_mz * fit.charge * std::hypot(0.05, 1 / envelope.snr));
  ion.mz = envelope.mz - shift_da / fit.charge;
  double off_da = 0;
  if (fit.isotope_mz) {
    off_da = std::remainder((ion.mz - *fit.isotope_mz) * fit.charge, protein_spacing_da);
    ion.mz -= off_da / fit.charge;
  }
  ion.isotopes.clear();
  for (std::size_t i = 0;
       i < pattern.peaks.size() && (i <= pattern.tallest || pattern.peaks[i].share > 0.003); ++i)
    ion.isotopes.push_back({.offset = pattern.first_offset + static_cast<int>(i),
                            .observed = pattern.peaks[i].share * envelope.ions});
  const auto below = [&](double da) {
    return std::erf((da - off_da) / sd_da / std::numbers::sqrt2) / 2;
  };
  return below(0.5) - below(-0.5);
}

// No planted ions stand behind such an ion's confidence: it is the model's own probability.
Discovery discovery_of(const Envelope& envelope, const std::vector<ChargeFit>& fits,
                       int max_charge) {
  Discovery ion{
      .mz = envelope.mz,
      .charge = 0,
      .scan = envelope.scan,
      .isotopes = {{.observed = envelope.ions}},
      .envelope_mz = envelope.mz,
      .envelope_fwhm_mz = fwhm_per_sigma * std::hypot(envelope.sigma_mz, envelope.peak_sigma_mz)};
  const ChargeFit& best = fits.front();
  double total = 0;
  for (const ChargeFit& fit : fits) total += std::exp(fit.log_weight - best.log_weight);
  const bool charged = total < 1.4 && best.charge <= max_charge;
  ion.flags.set(Flag::unresolved, !charged || !best.isotope_mz);
  ion.evidence = {
      .charge_share = 1 / total, .reading_share = 1 / total, .runner_up_charge = fits[1].charge};
  if (!charged) return ion;
  ion.charge = best.charge;
  ion.confidence = ion.evidence.reading_share *=
      std::max(1e-3, locate_isotopes(envelope, best, ion));
  return ion;
}

bool lies_on(const Envelope& envelope, const Discovery& ion) {
  return ion.envelope_fwhm_mz == 0 &&
         envelope.holds(std::ranges::max(ion.isotopes, {}, &FittedIsotope::observed).mz, ion.scan);
}

/// Whether the envelope is only the resolved isotopes of an ion that was found among the peaks.
bool is_resolved(const Envelope& envelope, const ChargeFit& best,
                 const std::vector<Discovery>& ions) {
  constexpr double resolved_widths = 2.6;
  if (best.isotope_mz &&
      1.0 / best.charge > resolved_widths * fwhm_per_sigma * envelope.peak_sigma_mz)
    return true;
  return std::ranges::any_of(ions, [&](const Discovery& ion) {
    return std::abs(ion.mz - envelope.mz) < 20 && lies_on(envelope, ion) &&
           !ion.flags.has(Flag::charge_assumed) && ion.ions() > envelope.ions / 3 &&
           (best.isotope_mz ? best.charge <= ion.charge : ion.confidence > 0.3);
  });
}

}  // namespace

void add_unresolved(std::vector<Discovery>& ions, const std::vector<Envelope>& envelopes,
                    const Signal& signal, const KnownIons& known, const IonSettings& settings) {
  for (const Envelope& envelope : envelopes) {
    const std::vector<ChargeFit> fits = charge_fits(envelope, envelopes, known, signal.denoised);
    if (is_resolved(envelope, fits.front(), ions)) continue;
    std::erase_if(ions, [&](const Discovery& ion) { return lies_on(envelope, ion); });
    ions.push_back(discovery_of(envelope, fits, settings.max_charge));
  }
}

}  // namespace driftd
