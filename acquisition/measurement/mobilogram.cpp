#include "acquisition/measurement/mobilogram.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/measurement/profile.hpp"

namespace driftd {
namespace {

// Of a Gaussian. A wider window would take in an isomer beside it.
constexpr double share_within_fwhm = 0.761;
// The heavy atoms of an ordinary organic ion, on average, for each Da.
constexpr double heavy_atoms_per_da = 5.5e-4;
constexpr std::size_t most_mobilograms = 1000;

SoughtIon::Isotope tallest_isotope(const TargetIon& target, double raw_mz) {
  const int charge = std::max(1, target.charge);
  if (!target.isotopes.empty()) {
    const Isotope& tallest = *std::ranges::max_element(target.isotopes, {}, &Isotope::share);
    return {raw_mz + tallest.shift_da / charge, tallest.share};
  }
  // Without a formula, the number of heavy atoms follows Poisson's law.
  const double mean = heavy_atoms_per_da * raw_mz * charge;
  const auto heavy = static_cast<int>(mean);
  double log_share = -mean;
  for (int atom = 1; atom <= heavy; ++atom) log_share += std::log(mean / atom);
  return {raw_mz + heavy * isotope_spacing_da / charge, std::exp(log_share)};
}

}  // namespace

Mobilogram::Mobilogram(const Signal& signal, const TargetIon& target, double raw_mz)
    : scan_period_ms_(signal.axes.scan_period_ms) {
  const SoughtIon::Isotope tallest = tallest_isotope(target, raw_mz);
  counts_per_ion_ = signal.counts_per_ion / tallest.share / share_within_fwhm;
  const std::vector<double> by_scan =
      extract_profile(signal, {target.charge, {tallest}, 0, {0, signal.sums.scans() - 1.0}}).ions;
  ions_.resize(by_scan.size());
  for (std::size_t middle = 0; middle < by_scan.size(); ++middle) {
    const double half = signal.widths.scans_at(static_cast<double>(middle)) / 2;
    const Range near = signal.scans_near(static_cast<double>(middle), half + 1);
    for (std::uint32_t scan = near.first; scan < near.end; ++scan) {
      const double inside = half + 0.5 - std::abs(scan - static_cast<double>(middle));
      ions_[middle] += static_cast<float>(std::clamp(inside, 0.0, 1.0) * by_scan[scan]);
    }
  }
}

TargetSignal Mobilogram::at(std::optional<double> arrival_ms) const {
  // Poisson's one-sided limit, to 2%.
  const auto limit_of = [&](double ions) {
    return counts_per_ion_ * (ions + 1.645 * std::sqrt(ions + 1) + 1.4);
  };
  const double most = std::ranges::max(ions_);
  const double scan = arrival_ms.value_or(-1) / scan_period_ms_;
  const bool inside = scan >= 0 && scan + 1 < static_cast<double>(ions_.size());
  const auto before = static_cast<std::size_t>(inside ? scan : 0);
  const double ions =
      inside ? std::lerp(ions_[before], ions_[before + 1], scan - std::floor(scan)) : most;
  return {counts_per_ion_ * ions, counts_per_ion_ * std::sqrt(ions + 1), limit_of(ions),
          inside ? arrival_ms : std::nullopt, limit_of(most)};
}

Mobilograms mobilograms_of(const Signal& signal, std::span<const TargetIon> targets,
                           const Results& results) {
  Mobilograms all;
  if (signal.sums.scans() == 0 || targets.size() > most_mobilograms) return all;
  for (const TargetIon& target : targets) {
    const double scale = results.mass ? target.mz / results.mass->corrected(target.mz) : 1;
    if (target.mz < results.highest_mz)
      all.try_emplace(target.mz, signal, target, target.mz * scale);
  }
  return all;
}

}  // namespace driftd
