#include "acquisition/ions/isotope_fit.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/run/ion.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// How much likelier a peak's offsets from the expected centre are for an isotope than for a
/// stranger.
double centring_ratio(const PeakReading& reading, double variance, double bin_variance) {
  // Both are heavy_density in each direction. Their product takes only one root.
  const double scan_own = 4 * (variance + square(model::isotope_stray));
  const double bin_own = scan_own + 4 * bin_variance;
  const double more = 4 * square(model::stranger_stray);
  const double bins = square(reading.bin_offset) + bin_own;
  const double scans = square(reading.scan_offset) + scan_own;
  const double nearer = (bins + more) * (scans + more) / (bins * scans);
  return std::sqrt(nearer) *
         square(nearer * bin_own * scan_own / ((bin_own + more) * (scan_own + more)));
}

/// What is known of an ion from its isotopes so far: the logs of its size and of its carbon
/// content, against those that the seed and the pattern suggest. It is a Kalman filter.
struct Estimate {
  double size = 0;
  double carbon = 0;
  double size_variance = 0;
  double carbon_variance = 0;
  double covariance = 0;

  /// For an isotope with so many more atoms of carbon-13 than the seed.
  [[nodiscard]] double factor(double carbons) const { return std::exp(size + carbons * carbon); }
  [[nodiscard]] double variance(double carbons) const {
    return size_variance + carbons * (2 * covariance + carbons * carbon_variance);
  }
  void update(double carbons, double surprise, double noise_variance) {
    const double with_size = size_variance + carbons * covariance;
    const double with_carbon = covariance + carbons * carbon_variance;
    const double weight = 1 / (variance(carbons) + noise_variance);
    size += weight * with_size * surprise;
    carbon += weight * with_carbon * surprise;
    size_variance -= weight * with_size * with_size;
    carbon_variance -= weight * with_carbon * with_carbon;
    covariance -= weight * with_size * with_carbon;
  }
};

}  // namespace

bool is_among(std::span<const double> mzs, double mz, double reach) {
  const auto above = std::ranges::lower_bound(mzs, mz - reach);
  return above != mzs.end() && *above < mz + reach;
}

void IsotopeFit::begin(const Seed& seed) {
  seed_ = seed;
  bins_per_mz_ = signal_.bin_beside(seed.bin, seed.mz, 0.01) * 100 - seed.bin * 100;
  windows_.clear();
}

const IsotopeFit::IsotopeWindow& IsotopeFit::window_at(int charge, int offset) {
  for (const IsotopeWindow& known : windows_) {
    if (known.charge * offset == known.offset * charge) return known;
  }
  // Beyond the first, a window lies between the isotopes of carbon and those of heavier elements.
  const double apart_da =
      offset * (std::abs(offset) == 1 || charge > 2 ? isotope_spacing_da : 1.0012);
  const double bin = signal_.bin_beside(seed_.bin, seed_.mz, apart_da / charge);
  const SpectrumWindow window(signal_, bin, seed_.scan, seed_.sigma_bins, seed_.sigma_scans);
  const AssignedPeaks::Overlap overlap = assigned_.at(bin, seed_.scan);
  const PeakReading reading = window.read(bin);
  const Ridge ridge =
      2 * offset % charge != 0 ? Ridge{} : seed_.ridges.at(offset % charge == 0 ? 0 : 1);
  return windows_.emplace_back(
      IsotopeWindow{charge, offset, bin, window, overlap, reading, ridge,
                    reading.above(ridge.ions) - overlap.ions,
                    reading.noise_variance(ridge.ions) + overlap.variance + overlap.ions});
}

bool IsotopeFit::looks_uncommon(int charge) {
  const auto exceeds = [&](int offset, double expected) {
    const IsotopeWindow& there = window_at(charge, offset);
    return there.ions > expected &&
           square(there.ions - expected) > square(model::rare_pattern_snr) * there.noise;
  };
  const double singles = std::max(0.0, ions_at(charge, 1));
  // An ion of two charges has more than its whole masses.
  if (charge > 1 && !exceeds(1, 0)) return false;
  return exceeds(2, 0.02 * seed_.ions + 0.5 * std::min(singles, square(singles) / seed_.ions)) ||
         exceeds(-1, 0.05 * seed_.ions) || exceeds(-2, 0.03 * seed_.ions);
}

bool IsotopeFit::plausible(const Hypothesis& hypothesis) {
  const Pattern& pattern = *hypothesis.pattern;
  if (pattern.common && hypothesis.index == pattern.tallest) return true;
  const double per_share = seed_.ions / pattern.peaks[hypothesis.index].share;
  const auto window_of = [&](std::size_t index) -> const IsotopeWindow& {
    return window_at(hypothesis.charge,
                     static_cast<int>(index) - static_cast<int>(hypothesis.index));
  };
  const std::size_t key = hypothesis.index == pattern.tallest ? pattern.telltale : pattern.tallest;
  const IsotopeWindow& there = window_of(key);
  const double expected = per_share * pattern.peaks[key].share;
  // A saturated peak can hold any amount, but is the tallest isotope of one ion only.
  if (there.window.saturated()) return there.ions > there.overlap.ions;
  if (there.ions < 0.35 * expected) return false;
  if (pattern.common) return true;
  // A rare pattern must show as itself: that isotope stands clear of the noise, and the tall ones
  // nearby are neither missing nor far too tall. Otherwise it would fit any ridge of background.
  const double noise_sd = std::sqrt(there.noise);
  const auto fits = [&](std::size_t index) {
    const double own = per_share * pattern.peaks[index].share;
    if (index == hypothesis.index || (index != key && own < 0.3 * seed_.ions)) return true;
    const double ions = window_of(index).ions;
    return ions > own / 2 - noise_sd - seed_.erased &&
           (seed_.saturated ||
            ions < own * std::exp(0.5 + 2 * pattern.peaks[index].scatter) + noise_sd);
  };
  if (there.ions < model::rare_pattern_snr * noise_sd || !fits(key)) return false;
  // Further out, the middle of a window lies too far from a heavy element's isotopes.
  const std::size_t end = std::min(pattern.peaks.size(), hypothesis.index + 3);
  for (std::size_t index = std::max<std::size_t>(hypothesis.index, 2) - 2; index < end; ++index) {
    if (!fits(index)) return false;
  }
  return true;
}

double IsotopeFit::likelihood_ratio(const Hypothesis& hypothesis, double least,
                                    std::span<const double> shared) {
  return walk(hypothesis, least, shared, nullptr);
}

std::vector<FittedIsotope> IsotopeFit::isotopes(const Hypothesis& hypothesis,
                                                std::span<const double> shared) {
  std::vector<FittedIsotope> fitted;
  walk(hypothesis, 0, shared, &fitted);
  std::ranges::sort(fitted, {}, &FittedIsotope::offset);
  return fitted;
}

// Goes outwards from the seed. Each isotope is predicted from those before it, and is either there
// as predicted, or lies under a stranger. Sizes are compared as log(ions + a few noise levels),
// which is linear for weak peaks and logarithmic for strong ones.
double IsotopeFit::walk(const Hypothesis& hypothesis, double least, std::span<const double> shared,
                        std::vector<FittedIsotope>* fitted) {
  const std::vector<Pattern::Peak>& peaks = hypothesis.pattern->peaks;
  const Pattern::Peak& own = peaks[hypothesis.index];
  const double seed_variance = (seed_.variance + 1.33 * seed_.ions) / square(seed_.ions);
  const double seed_scatter =
      own.scatter + 0.6 * seed_.log_loss + (seed_.saturated ? model::saturated_log_sd / 3 : 0);
  Estimate estimate{seed_.log_loss * 0.8, 0, seed_variance + square(seed_scatter),
                    square(hypothesis.pattern->carbon_sd)};
  const double erased = seed_.erased;
  const double per_share = (seed_.ions + erased) / own.share;
  const double tallest = peaks[hypothesis.pattern->tallest].share;
  const int index = static_cast<int>(hypothesis.index);
  const int count = static_cast<int>(peaks.size());
  double ratio = 1;
  bool cut_off = false;
  for (int step = 1; step < 2 * std::max(index + 1, count - index) && ratio > least; ++step) {
    const int offset = step % 2 == 1 ? (step + 1) / 2 : -step / 2;
    const int at = index + offset;
    if (at < 0 || at >= count) continue;
    const Pattern::Peak& peak = peaks[static_cast<std::size_t>(at)];
    const double carbons = peak.heavy_carbons - own.heavy_carbons;
    if (per_share * peak.share < 0.3) continue;
    const double expected = per_share * peak.share * estimate.factor(carbons);
    const bool minor = peak.share < 0.15 * tallest;
    if (fitted == nullptr &&
        (square(expected - erased) < 0.5 * std::min(seed_.variance, seed_.ions) ||
         peak.share < 0.004 * tallest) &&
        minor)
      continue;
    const double apart_mz = (peak.shift_da - own.shift_da) / hypothesis.charge;
    const double bin = signal_.bin_beside(seed_.bin, seed_.mz, apart_mz);
    const double relative_variance = square(peak.scatter) + estimate.variance(carbons);
    FittedIsotope isotope{hypothesis.seed_offset() + offset,
                          seed_.mz + apart_mz,
                          bin,
                          expected,
                          expected * std::sqrt(relative_variance),
                          expected};
    if (fitted != nullptr && expected < 1.5 && minor) continue;
    // A rare pattern gains little from a peak that could be the next isotope of a stranger.
    const bool foreign =
        !hypothesis.pattern->common &&
        (offset < 0 ||
         (offset > 2 && (&peak - 1)->heavy_carbons - own.heavy_carbons < 0.6 * (offset - 1)));
    const double lighter = foreign ? ions_at(hypothesis.charge, offset - 1) : 0;
    const IsotopeWindow& there = window_at(hypothesis.charge, offset);
    const double away = std::abs(bin - there.bin) / seed_.sigma_bins;
    const PeakReading reading =
        away < 0.15 ? there.reading
        : away < 3  ? there.window.read(bin)
                    : SpectrumWindow(signal_, bin, seed_.scan, seed_.sigma_bins, seed_.sigma_scans)
                         .read(bin);
    const bool saturated = there.window.saturated();
    const double ions = reading.above(there.ridge.ions) - there.overlap.ions;
    const double noise = there.noise;
    const double floor = 4 * std::sqrt(noise);
    const double level = std::max(0.0, expected - erased) + floor;
    const double seen = std::log(std::max(ions, -floor / 2) / floor + 1);
    // A saturated peak may be any amount larger than it reads.
    const double excess = seen - std::log(level / floor);
    const double surprise = saturated ? std::max(0.0, excess) : excess;
    const double counting =
        (noise + 1.33 * expected + square(erased) * (expected > 1 ? 0.5 : 0)) / square(level) +
        (saturated ? square(model::saturated_log_sd) : 0);
    const double variance = counting + relative_variance * square(expected / level);

    const double shift_sd = in_quadrature(peak.shift_sd_da, own.shift_sd_da) / hypothesis.charge *
                            bins_per_mz_ / seed_.sigma_bins;
    // A peak that lies on another ion's is placed by both.
    const double placing =
        2 * ((noise + ions + square(there.overlap.ions)) / square(std::max(ions, 1.0)) +
             (seed_.variance + seed_.ions) / square(seed_.ions));
    const double centring =
        ions > 1 ? centring_ratio(reading, placing,
                                  square(shift_sd) + (saturated || seed_.saturated ? 0.5 : 0))
                 : 1;

    const double crowding = (offset % hypothesis.charge == 0 ? model::least_crowding
                                                             : model::least_fractional_crowding) +
                            model::full_crowding * there.ridge.filled;
    const bool follows = lighter > 0.7 * ions && square(lighter) > 9 * noise;
    const double stranger =
        follows ? model::following_isotope * centring + crowding / model::stranger_log_range
                : crowding / model::stranger_log_range;
    const double alone = (1 - crowding) * heavy_density(seen, 1.0 / 16) + (seen > 0 ? stranger : 0);
    const bool expects_other = is_among(shared, isotope.mz, 2 * seed_.sigma_bins / bins_per_mz_);
    // A rare element must also show in the mass, or it would explain every neighbour away.
    const double as_predicted = (1 - crowding) * heavy_density(surprise, variance) * centring *
                                (hypothesis.pattern->common ? 1 : std::min(1.0, centring));
    const double covered = surprise <= 0 ? 0 : expects_other ? centring / 2 : stranger;
    const double lost = !minor                  ? 0
                        : cut_off && offset > 0 ? alone
                                                : model::minor_isotope_lost * alone;
    cut_off = cut_off || (offset > 0 && surprise < 0 && lost > as_predicted);
    ratio = std::clamp(ratio * (as_predicted + covered + lost) / alone, 1e-100, 1e100);

    // An outlier moves the estimate little, and so does a peak that is probably not this ion's.
    const double trust = as_predicted / (as_predicted + covered + lost) /
                         (1 + square(square(surprise) / variance) / 16);
    const double slope = expected / level;
    if (trust > 0.02 && !expects_other && (!saturated || surprise > 0))
      estimate.update(carbons, surprise / slope,
                      (counting / square(slope) + square(peak.scatter)) / trust);
    if (fitted == nullptr) continue;
    const bool own_alone = covered < as_predicted && !expects_other;
    isotope.seen = saturated || (own_alone && square(std::max(ions, 0.0)) > 4 * noise);
    // The reading counts for as much as it is surer than the prediction.
    const double sureness = square(isotope.sd) + expected;
    const double weighed = std::lerp(expected, std::max(ions, 0.0), sureness / (sureness + noise));
    if (!saturated && (own_alone || surprise < 0)) isotope.observed = weighed;
    if (!saturated && (surprise < 0 || (own_alone && seed_.log_loss > 0.3))) isotope.ions = weighed;
    fitted->push_back(isotope);
  }
  if (fitted == nullptr) return ratio;
  // A saturated isotope is known only from the others, of which some came after it.
  for (FittedIsotope& isotope : *fitted) {
    const IsotopeWindow& there =
        window_at(hypothesis.charge, isotope.offset - hypothesis.seed_offset());
    if (!there.window.saturated()) continue;
    const Pattern::Peak& peak =
        peaks[static_cast<std::size_t>(isotope.offset - hypothesis.pattern->first_offset)];
    const double expected =
        per_share * peak.share * estimate.factor(peak.heavy_carbons - own.heavy_carbons);
    isotope.observed = isotope.ions = seed_.saturated ? std::max(expected, there.ions) : expected;
    isotope.sd = model::saturated_log_sd * isotope.ions;
  }
  const double ions = seed_.ions * (seed_.saturated ? std::max(1.0, estimate.factor(0)) : 1);
  fitted->push_back(
      {hypothesis.seed_offset(), seed_.mz, seed_.bin, ions, ions * seed_scatter, ions, true});
  return ratio;
}

}  // namespace driftd
