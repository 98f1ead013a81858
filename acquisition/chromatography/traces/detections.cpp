#include "acquisition/chromatography/traces/detections.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/chromatography/traces/constants.hpp"
#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// Where the fit starts: the peaks that the best moment had, and those that others add.
std::vector<double> starting_scans(const ArrivalProfile& profile, double width,
                                   std::span<const Detection> detections, const Detection& best) {
  std::vector<double> scans{best.scan()};
  const auto add = [&](double scan) {
    const double row = scan - profile.first_scan;
    if (scans.size() + 1 < most_conformers && row > 0 &&
        row < static_cast<double>(profile.ions.size()) &&
        std::ranges::all_of(scans, [&](double other) {
          return std::abs(other - scan) > model::least_separation * width;
        }))
      scans.push_back(scan);
  };
  std::ranges::for_each(best.scans, add);
  for (const Detection& one : detections) add(one.scan());
  std::ranges::sort(scans);
  return scans;
}

void add_counts(std::vector<float>& sum, const std::vector<float>& more) {
  sum.resize(std::max(sum.size(), more.size()));
  for (std::size_t i = 0; i < more.size(); ++i) sum[i] += more[i];
}

/// The surest detection's verdict, with the m/z and the isotopes of all.
Feature pooled_feature(std::span<const Detection* const> own) {
  const Detection& surest = *std::ranges::max(own, {}, [](const Detection* one) {
    return std::pair(std::min(one->ion.confidence.value_or(1), promised_confidence), one->votes());
  });
  Feature feature{.ion = surest.ion,
                  .moment = std::ranges::max(own, {}, &Detection::votes)->searched->moment};
  Ion& ion = feature.ion;
  double mz = 0;
  double weights = 0;
  for (const Detection* one : own) {
    feature.votes += one->votes();
    mz += square(one->ion.snr) * one->ion.mz;
    weights += square(one->ion.snr);
    // A weak detection lacks the lesser isotopes.
    if (one == &surest || one->ion.snr < surest.ion.snr / 2) continue;
    ion.intensity += one->ion.intensity;
    add_counts(ion.isotopes, one->ion.isotopes);
    add_counts(ion.lighter_isotopes, one->ion.lighter_isotopes);
  }
  if (weights > 0) ion.mz = mz / weights;
  return feature;
}

void take_measurement(Ion& ion, const Measurement& measured, double period_ms) {
  scale_counts(ion, measured.counts[0] / std::max(ion.intensity, 1e-9));
  ion.arrival_ms = measured.scan * period_ms;
  ion.arrival_sd_ms = measured.scan_sd * period_ms;
  ion.counting_sd_ms = measured.counting_sd * period_ms;
  ion.fwhm_ms = measured.width * period_ms;
  ion.snr = measured.snr;
  ion.shape_score = measured.shape_score;
  for (const Flag flag : {Flag::all_isotopes_saturated, Flag::overlapped, Flag::broad})
    ion.flags.set(flag, false);
  ion.flags.add(measured.flags);
}

}  // namespace

void scale_counts(Ion& ion, double factor) {
  ion.intensity *= factor;
  for (std::vector<float>* side : {&ion.isotopes, &ion.lighter_isotopes}) {
    for (float& counts : *side) counts *= static_cast<float>(factor);
  }
}

ResolvedSum resolve_sum(const ArrivalProfile& profile, double counts_per_ion,
                        std::span<const Detection> detections) {
  const Detection& best = *std::ranges::max_element(detections, {}, &Detection::votes);
  const ExpectedPeak expected = best.searched->peaks.expected(profile, best.ion.charge);
  ResolvedSum resolved{
      resolve_conformers(profile, expected,
                         starting_scans(profile, expected.width, detections, best)),
      expected.shape};
  const std::vector<Measurement> peaks = measurements_of(profile, resolved.fit, counts_per_ion);
  const auto widths_from = [](const Measurement& peak, const Detection& one) {
    return std::abs(peak.scan - one.scan()) / peak.width;
  };
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    const Measurement& peak = peaks[i];
    // A moment may have seen two conformers as one, but a slight shoulder is only a tail.
    const bool slight = std::ranges::any_of(peaks, [&](const Measurement& other) {
      return peak.counts[0] < model::least_shoulder * other.counts[0];
    });
    const bool blend = peak.flags.has(Flag::broad) || peak.pedestal.first > model::highest_pedestal;
    const bool part = !slight && !blend && peak.snr > 2 * lc::least_snr;
    std::vector<const Detection*> own;
    for (const Detection& one : detections) {
      const auto nearest = std::ranges::min_element(
          peaks, {}, [&](const Measurement& other) { return widths_from(other, one); });
      if (widths_from(peak, one) < lc::trace_reach && (part || &*nearest == &peak))
        own.push_back(&one);
    }
    if (own.empty() || !(peak.counts[0] > 0)) continue;
    Feature feature = pooled_feature(own);
    take_measurement(feature.ion, peak, best.searched->scan_period_ms);
    // Only the taller isotopes were counted, and the search saw them all.
    const double snr = std::max(peak.snr, best.ion.snr);
    if (snr >= lc::least_snr) resolved.features.emplace_back(std::move(feature), i);
  }
  return resolved;
}

}  // namespace driftd
