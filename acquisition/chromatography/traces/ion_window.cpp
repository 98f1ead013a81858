#include "acquisition/chromatography/traces/ion_window.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acquisition/support/statistics.hpp"

namespace driftd {

FrameProfile IonWindow::read(const TimedSignal& frame) const {
  static thread_local ArrivalProfile profile;
  extract_profile(frame.signal, ion, widths, SaturatedProfile::repaired_tallest, profile);
  const double per_ion = frame.signal.counts_per_ion *
                         std::reduce(profile.isotope_ratios.begin(), profile.isotope_ratios.end());
  FrameProfile own{frame.time_s,
                   profile.first_scan,
                   std::vector<float>(profile.ions.size()),
                   static_cast<float>(per_ion),
                   static_cast<float>(profile.overload),
                   profile.saturated};
  for (std::size_t row = 0; row < own.counts.size(); ++row) {
    own.counts[row] =
        static_cast<float>((profile.all_saturated && std::isinf(profile.variances[row]) ? -1 : 1) *
                           per_ion * profile.ions[row]);
  }
  const Range rows = Range::around(scan - profile.first_scan, reach);
  double recorded = 0;
  const double per_tallest = frame.signal.counts_per_ion / ion.isotopes.front().share;
  for (std::size_t row = rows.first; row < std::min<std::size_t>(rows.end, own.counts.size());
       ++row) {
    own.centred += static_cast<float>(per_tallest * profile.mz_weights[row]);
    own.mz_moment += static_cast<float>(per_tallest * profile.mz_moments[row]);
    if (!profile.recorded.empty()) recorded += per_tallest * profile.recorded[row];
  }
  if (recorded > 0) own.repair = static_cast<float>(level_of(own) / recorded);
  return own;
}

double IonWindow::level_of(const FrameProfile& frame) const {
  const Range rows = Range::around(scan - frame.first_scan, reach);
  double level = 0;
  for (std::size_t row = rows.first; row < std::min<std::size_t>(rows.end, frame.counts.size());
       ++row)
    level += std::abs(frame.counts[row]);
  return level / frame.repair;
}

double IonWindow::correction_by(const Ion& pooled) const {
  if (pooled.flags.has(Flag::all_isotopes_saturated) || ion.envelope_fwhm_mz > 0) return 1;
  double own = 0;
  double theirs = 0;
  for (const SoughtIon::Isotope& isotope : ion.isotopes) {
    if (own > read_share) break;
    if (own > 0 && !isotope.clean) continue;
    const auto offset = std::lround((isotope.mz - pooled.mz) * pooled.charge / isotope_spacing_da);
    const std::vector<float>& side = offset < 0 ? pooled.lighter_isotopes : pooled.isotopes;
    const auto index = static_cast<std::size_t>(offset < 0 ? -offset - 1 : offset);
    own += isotope.share;
    theirs += index < side.size() ? side[index] / pooled.intensity : 0;
  }
  if (theirs > own / 2) return own / theirs;
  return pooled.flags.has(Flag::saturated) ? 1 : 0;
}

ProfileSum::ProfileSum(const FrameProfile& like) {
  const std::vector<double> zeros(like.counts.size());
  sum_ = {like.first_scan, zeros, zeros, zeros, zeros, {1}};
}

void ProfileSum::add(const FrameProfile& frame, double weight) {
  // A frame at a peak's foot says nothing of whether the peak was saturated.
  const bool own = weight > 0.5;
  for (std::size_t own_row = 0; own_row < frame.counts.size(); ++own_row) {
    const std::size_t row = frame.first_scan + own_row - sum_.first_scan;
    if (row >= sum_.ions.size()) continue;
    const double counts = std::abs(frame.counts[own_row]);
    const bool lost = own && frame.counts[own_row] < 0;
    sum_.ions[row] += weight * counts;
    sum_.variances[row] += lost ? INFINITY : square(weight) * counts * frame.counts_per_ion;
    sum_.all_saturated = sum_.all_saturated || lost;
  }
  centred_ += weight * frame.centred;
  mz_moment_ += weight * frame.mz_moment;
  if (!own) return;
  sum_.overload = std::max<double>(sum_.overload, frame.overload);
  sum_.saturated = sum_.saturated || frame.saturated;
}

ArrivalProfile ProfileSum::profile(double counts_per_ion) const {
  ArrivalProfile profile = sum_;
  for (double& ions : profile.ions) ions /= counts_per_ion;
  for (double& variance : profile.variances) variance /= square(counts_per_ion);
  return profile;
}

}  // namespace driftd
