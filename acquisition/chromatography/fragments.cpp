#include "acquisition/chromatography/fragments.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double least_cosine = 0.75;
constexpr double widest_offset_ms = 1;

double level_at(const Profile& profile, double x) {
  const auto after = std::ranges::lower_bound(profile, x, {}, &CurvePoint::x);
  if (after == profile.end()) return 0;
  if (after == profile.begin()) return after->x == x ? after->y : 0;
  const CurvePoint& before = *std::prev(after);
  return std::lerp(before.y, after->y, (x - before.x) / (after->x - before.x));
}

bool could_come_from(const Feature& fragment, const Feature& precursor) {
  return std::abs(fragment.elution.retention_s - precursor.elution.retention_s) <=
             std::max(precursor.elution.fwhm_s, 3.0) &&
         std::abs(fragment.ion.arrival_ms - precursor.ion.arrival_ms) <=
             widest_offset_ms + precursor.ion.fwhm_ms &&
         (precursor.ion.charge_unknown() ||
          fragment.ion.mz < precursor.ion.mz * precursor.ion.charge + 0.5);
}

}  // namespace

double profile_cosine(const Profile& a, const Profile& b, double shift) {
  // Both are sampled at the points of both, so that neither's tails are left out.
  double product = 0;
  double a_squares = 0;
  double b_squares = 0;
  const auto add = [&](double a_level, double b_level) {
    product += a_level * b_level;
    a_squares += square(a_level);
    b_squares += square(b_level);
  };
  for (const CurvePoint& point : a) add(point.y, level_at(b, point.x + shift));
  for (const CurvePoint& point : b) add(level_at(a, point.x - shift), point.y);
  return product > 0 ? product / std::sqrt(a_squares * b_squares) : 0;
}

void FragmentSorter::add(std::vector<Feature> fragments) {
  std::ranges::move(fragments, std::back_inserter(fragments_));
}

void FragmentSorter::learn_offset(std::span<const Feature> precursors) {
  const double middle = static_cast<double>(offsets_.size() - 1) / 2;
  const auto offset_at = [&](std::size_t i) {
    return (static_cast<double>(i) / middle - 1) * widest_offset_ms;
  };
  for (const Feature& precursor : precursors) {
    for (const Feature& fragment : fragments_) {
      if (!could_come_from(fragment, precursor) ||
          profile_cosine(precursor.retention_profile, fragment.retention_profile, 0) < 0.9) {
        continue;
      }
      const double later = fragment.ion.arrival_ms - precursor.ion.arrival_ms;
      for (std::size_t i = 0; i < offsets_.size(); ++i) {
        offsets_[i] += std::max(0.0, 1 - square((offset_at(i) - later) / 0.1));
      }
    }
  }
  const auto top = static_cast<std::size_t>(std::ranges::max_element(offsets_) - offsets_.begin());
  if (offsets_[top] > 1) offset_ms_ = offset_at(top);
}

void FragmentSorter::assign(std::span<Feature> precursors, std::size_t due, double stale_s) {
  learn_offset(precursors.first(due));
  std::ranges::stable_sort(fragments_, {}, [](const Feature& one) { return one.ion.mz; });
  std::vector<FragmentSpectrum> spectra(due, {energy_ev_, offset_ms_});
  std::erase_if(fragments_, [&](const Feature& fragment) {
    std::size_t best = due;
    double highest = 0;
    for (std::size_t i = 0; due > 0 && i < precursors.size(); ++i) {
      const Feature& precursor = precursors[i];
      if (!could_come_from(fragment, precursor)) continue;
      const double drift =
          profile_cosine(precursor.drift_profile, fragment.drift_profile, offset_ms_);
      if (drift < least_cosine) continue;
      const double retention =
          profile_cosine(precursor.retention_profile, fragment.retention_profile, 0);
      if (retention < least_cosine || drift * retention <= highest) continue;
      best = i;
      highest = drift * retention;
    }
    if (best >= due) return fragment.elution.end_s < stale_s;
    spectra[best].mz.push_back(fragment.ion.mz);
    spectra[best].intensity.push_back(static_cast<float>(fragment.ion.intensity));
    spectra[best].similarity.push_back(static_cast<float>(highest));
    return true;
  });
  for (std::size_t i = 0; i < due; ++i) {
    if (!spectra[i].mz.empty()) precursors[i].spectra.push_back(std::move(spectra[i]));
  }
}

}  // namespace driftd
