#include "acquisition/measurement/measurement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

double mz_error_of(const ArrivalProfile& profile, const Conformer& peak) {
  double moment = 0;
  double weight = 0;
  for (std::size_t row = 0; row < profile.ions.size(); ++row) {
    const double nearness = bell((profile.first_scan + static_cast<double>(row) - peak.scan) /
                                 (profile.saturated ? 1.0 : 0.6) / peak.width);
    moment += nearness * profile.mz_moments[row];
    weight += nearness * profile.mz_weights[row];
  }
  return weight > 1 ? moment / weight : 0;
}

/// The middle of a saturated peak is poorly known from its top, so its windows are centred on what
/// its flanks show. Adds to `moved_mz` how far that took them.
ArrivalProfile centred_profile(const Signal& signal, const SoughtIon& ion, double& moved_mz) {
  ArrivalProfile profile = extract_profile(signal, ion);
  for (int round = 0; round < 2 && profile.saturated; ++round) {
    const double weight = std::reduce(profile.mz_weights.begin(), profile.mz_weights.end());
    if (!(weight > 1)) break;
    moved_mz += std::reduce(profile.mz_moments.begin(), profile.mz_moments.end()) / weight;
    SoughtIon moved = ion;
    for (SoughtIon::Isotope& isotope : moved.isotopes) isotope.mz += moved_mz;
    profile = extract_profile(signal, moved);
  }
  return profile;
}

}  // namespace

std::vector<Measurement> measurements_of(const ArrivalProfile& profile, const ConformerFit& fit,
                                         double counts_per_ion, double moved_mz) {
  const double whole = std::reduce(profile.isotope_ratios.begin(), profile.isotope_ratios.end());
  std::vector<Measurement> measurements;
  for (const Conformer& peak : fit.peaks) {
    Measurement& one = measurements.emplace_back(
        Measurement{moved_mz + mz_error_of(profile, peak), peak.scan, peak.scan_sd, peak.width,
                    peak.snr * std::sqrt(whole), shape_score(profile, peak)});
    one.widening = fit.log_width;
    one.counting_sd = peak.width / fwhm_per_sigma / std::max(1.0, peak.snr);
    const double beside = model::overlap_separation * peak.width;
    const double per_height = peak.width / std::max(peak.ions, 1.0);
    one.pedestal = std::minmax(
        {per_height * profile.at(peak.scan - beside), per_height * profile.at(peak.scan + beside)});
    for (const double ratio : profile.isotope_ratios)
      one.counts.push_back(static_cast<float>(ratio * peak.ions * counts_per_ion));
    const double strongest = std::ranges::max(fit.peaks, {}, &Conformer::ions).ions;
    const bool saturated = profile.saturated && peak.ions > 0.1 * strongest;
    one.flags.set(Flag::saturated, saturated);
    one.flags.set(Flag::all_isotopes_saturated, saturated && profile.all_saturated);
    one.flags.set(Flag::broad, fit.broad);
    one.flags.set(Flag::overlapped, std::ranges::any_of(fit.peaks, [&](const Conformer& other) {
                    return &other != &peak &&
                           std::abs(other.scan - peak.scan) <
                               model::overlap_separation * peak.width &&
                           other.ions > model::least_shoulder * peak.ions;
                  }));
  }
  return measurements;
}

std::vector<Measurement> measure_ion(const Signal& signal, const PeakModel& peaks,
                                     const SoughtIon& ion, double stray) {
  double moved_mz = 0;
  const ArrivalProfile profile = centred_profile(signal, ion, moved_mz);
  const ExpectedPeak expected = peaks.expected(profile, ion.charge);
  return measurements_of(profile, fit_conformers(profile, expected, ion.scans, stray),
                         signal.counts_per_ion, moved_mz);
}

std::vector<Measurement> resolve_ion(const Signal& signal, const PeakModel& peaks,
                                     const SoughtIon& ion) {
  double moved_mz = 0;
  const ArrivalProfile profile = centred_profile(signal, ion, moved_mz);
  const ExpectedPeak expected = peaks.expected(profile, ion.charge);
  return measurements_of(profile, resolve_conformers(profile, expected, ion.scans),
                         signal.counts_per_ion, moved_mz);
}

}  // namespace driftd
