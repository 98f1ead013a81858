#include "acquisition/ions/seed.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/peaks/window.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Of a seed of this height: the part that the level before and after it accounts for, and the part
/// that a spike in one scan does.
std::pair<double, double> streak_and_spike(const Signal& signal, const AssignedPeaks& assigned,
                                           const Seed& seed, double height) {
  const Range scans = signal.scans_near(seed.scan, 5.5 * seed.sigma_scans);
  const auto levels = signal.sums.by_scan(
      scans, Range::around(rounded_count(seed.bin),
                           std::max(1U, rounded_count(1.3 * seed.sigma_bins)) + 0.5));
  // Before, within and after the peak.
  std::array<double, 3> sums{};
  std::array<double, 3> weights{};
  double tallest = 0;
  for (std::uint32_t scan = scans.first; scan < scans.end; ++scan) {
    const double offset = (scan - seed.scan) / seed.sigma_scans;
    if (std::abs(offset) > 2.3 && std::abs(offset) < 3) continue;
    const std::size_t part = offset <= -3 ? 0 : offset < 3 ? 1 : 2;
    const double weight = part == 1 ? bell(offset) : 1;
    const double level = weight * levels[scan - scans.first];
    sums.at(part) += level;
    weights.at(part) += weight;
    if (part == 1) tallest = std::max(tallest, level);
  }
  if (!(sums[1] > 0)) return {0, height};
  const auto flank = [&](std::size_t part, double side) {
    const double level =
        height * sums.at(part) / std::max(1.0, weights.at(part)) / (sums[1] / weights[1]);
    return std::max(0.0,
                    level - assigned.at(seed.bin, seed.scan + side * 4.2 * seed.sigma_scans).ions);
  };
  // The geometric mean follows the tail of a strong peak, and is hardly lifted by a neighbour on
  // one side alone.
  const double streak = seed.saturated ? 0 : std::sqrt(flank(0, -1) * flank(2, 1));
  const double others = seed.sigma_scans < 1 ? 20 : 4;
  return {streak, height * (1 - others * (1 - tallest / sums[1]))};
}

/// The log of the seed's size over its reading, if a peak of the usual width fits its flanks.
double saturation_loss(const Signal& signal, const Seed& seed) {
  // Over all scans, and over the unsaturated ones.
  std::array<double, 2> counts{};
  std::array<double, 2> shares{};
  for (auto [scan, end] = signal.scans_near(seed.scan, 3.5 * seed.sigma_scans); scan < end;
       ++scan) {
    const double level = signal.sums.sum_near(scan, seed.bin, 2 * seed.sigma_bins);
    const double share = bell((scan - seed.scan) / seed.sigma_scans);
    const std::size_t kinds =
        signal.saturated.sum_near(scan, seed.bin, 2 * seed.sigma_bins) > 0 ? 1 : 2;
    for (std::size_t kind = 0; kind < kinds; ++kind) {
      counts.at(kind) += level;
      shares.at(kind) += share;
    }
  }
  return shares[1] > 0
             ? std::log(std::clamp(counts[1] / shares[1] * shares[0] / counts[0], 1.0, 10.0))
             : std::log(10);
}

/// The ions of all arrival times, before demultiplexing, so many whole masses from the seed.
double undecoded_at(const Signal& signal, const Seed& seed, int apart_da) {
  const double bin = signal.bin_beside(seed.bin, seed.mz, apart_da * whole_mass_da) + 0.5;
  return signal.undecoded_between(bin - 2 * seed.sigma_bins, bin + 2 * seed.sigma_bins) /
         signal.counts_per_ion;
}

/// Demultiplexing erases most of a faint ridge and keeps its chance clumps. The undecoded spectrum
/// at the whole masses around still shows how much ridge there is to make them from.
double undecoded_ridge(const Signal& signal, const Seed& seed) {
  if (signal.undecoded.empty()) return 0;
  constexpr std::array apart_da{-9, -7, -5, -4, -3, 4, 5, 7, 9};
  std::array<double, apart_da.size()> levels{};
  std::ranges::transform(apart_da, levels.begin(),
                         [&](int apart) { return undecoded_at(signal, seed, apart); });
  std::ranges::sort(levels);
  return (levels[2] + levels[3] + levels[4] + levels[5]) / 4;
}

/// The ions of stronger peaks at the seed's m/z, at any arrival time.
double assigned_at_mz(const AssignedPeaks& assigned, const Seed& seed) {
  double ions = 0;
  const double reach = 3 * seed.sigma_bins;
  assigned.for_each(seed.bin - reach, seed.bin + reach, [&](const AssignedPeak& peak) {
    if (std::abs(peak.bin - seed.bin) < reach) ions += peak.ions;
  });
  return ions;
}

/// How far the undecoded spectrum at the seed exceeds that ridge, and those other peaks.
void weigh_undecoded(const Signal& signal, double ridge, double others, Seed& seed) {
  const double doubt = square(model::background_scatter * (others + ridge / 2));
  seed.evidence.undecoded_snr =
      (undecoded_at(signal, seed, 0) - ridge - others) / std::sqrt(1 + ridge + doubt);
  seed.evidence.undecoded_weight = (1 + ridge) / (1 + ridge + doubt);
}

}  // namespace

std::optional<Seed> seed_at(const Signal& signal, const AssignedPeaks& assigned,
                            std::span<const Apex> maxima, std::size_t index, const Ridge& ridge,
                            double least_snr) {
  const Apex& apex = maxima[index];
  const auto stands_out = [&](double ions, double variance) {
    return ions > 0 && square(ions) > square(least_snr) * (variance + ions);
  };
  // The cheap tests come first, and give the peak the benefit of the doubt.
  const PeakReading rough{1.15 * apex.ions};
  if (!stands_out(rough.above(ridge.ions), rough.noise_variance(ridge.ions))) return std::nullopt;
  AssignedPeaks::Overlap overlap = assigned.at(apex.bin, apex.scan);
  if (!stands_out(rough.above(ridge.ions) - overlap.ions,
                  rough.noise_variance(ridge.ions) + overlap.variance))
    return std::nullopt;
  Seed seed{apex.bin, apex.scan, 0, signal.widths.bins_at(apex.bin) / fwhm_per_sigma,
            signal.widths.scans_at(apex.scan) / fwhm_per_sigma};
  const SpectrumWindow window(signal, seed.bin, seed.scan, seed.sigma_bins, seed.sigma_scans);
  PeakReading reading = window.read(seed.bin);
  if (!stands_out(1.1 * reading.above(ridge.ions) - overlap.ions,
                  overlap.variance + reading.noise_variance(ridge.ions)))
    return std::nullopt;

  for (int round = 0; round < 2; ++round) {
    seed.bin += std::clamp(reading.bin_offset, -0.6, 0.6) * seed.sigma_bins;
    reading = window.read(seed.bin);
  }
  seed.scan += std::clamp(reading.scan_offset, -0.4, 0.4) * seed.sigma_scans;
  seed.mz = signal.axes.mz_at(seed.bin);
  seed.saturated = window.saturated();
  overlap = assigned.at(seed.bin, seed.scan);
  seed.ions = reading.above(ridge.ions) - overlap.ions;
  seed.variance = reading.noise_variance(ridge.ions) + overlap.variance + overlap.ions;
  if (!(seed.mz > 1) || !stands_out(seed.ions, seed.variance)) return std::nullopt;

  const double height = reading.ions + reading.background;
  const auto [streak, spike] = streak_and_spike(signal, assigned, seed, height);
  const double unseen = undecoded_ridge(signal, seed);
  const double others = signal.undecoded.empty() ? 0 : assigned_at_mz(assigned, seed);
  const double clump = model::clumped_share * std::min(unseen, model::unseen_ridge_ions);
  const double ions = std::min(seed.ions, height - overlap.ions - std::max({streak, clump, spike}));
  const double variance = seed.variance + square(model::streak_scatter * streak) + 1.5 * clump +
                          square(model::background_scatter * clump) +
                          square(model::ghost_share * others) +
                          square(assigned.echoes_at(seed.bin, seed.scan));
  if (!stands_out(ions, variance)) return std::nullopt;
  if (seed.saturated) seed.log_loss = saturation_loss(signal, seed);
  if (signal.denoised) seed.erased = model::erased_ions;
  seed.ridges = {ridge, ridge_at(signal, maxima, index, 0.5)};
  seed.evidence = {.snr = ions / std::sqrt(variance + ions),
                   .ions = seed.ions,
                   .background = std::max(reading.background, reading.under(ridge.ions)) / height,
                   .streak = streak / height,
                   .assigned = overlap.ions / height,
                   .crowding = ridge.filled};
  if (!signal.undecoded.empty()) weigh_undecoded(signal, unseen, others, seed);
  return seed;
}

}  // namespace driftd
