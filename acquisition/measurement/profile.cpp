#include "acquisition/measurement/profile.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/four.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

/// One isotope in one scan.
struct Level {
  double ions = 0;
  double variance = 0;
  double mz_moment = 0;
  double mz_weight = 0;
  bool saturated = false;
};
using IsotopeTrace = boost::container::small_vector<Level, 32>;

double ions_in(const IsotopeTrace& trace) {
  return std::accumulate(trace.begin(), trace.end(), 0.0,
                         [](double sum, const Level& level) { return sum + level.ions; });
}

bool is_saturated(const IsotopeTrace& trace) {
  return std::ranges::any_of(trace, &Level::saturated);
}

void take_out(const std::vector<SoughtIon::Interference>& others, std::uint32_t first_scan,
              IsotopeTrace& trace) {
  const auto share_in = [&](std::size_t row) {
    double share = 0;
    for (const auto& other : others) {
      share += other.share *
               bell((first_scan + static_cast<double>(row) - other.scan) / other.sigma_scans) *
               std::numbers::inv_sqrtpi / (std::numbers::sqrt2 * other.sigma_scans);
    }
    return share;
  };
  if (others.empty()) return;
  double shares = 1;
  for (std::size_t row = 0; row < trace.size(); ++row) shares += share_in(row);
  const double own = ions_in(trace) / shares;
  for (std::size_t row = 0; row < trace.size(); ++row) {
    Level& level = trace[row];
    const double theirs = own * share_in(row);
    const double kept = square(std::clamp(1 - theirs / std::max(level.ions, 1.0), 0.0, 1.0));
    level = {std::max(0.0, level.ions - theirs), level.variance + square(0.2 * theirs),
             kept * level.mz_moment, kept * level.mz_weight, level.saturated};
  }
}

void read_isotope(const Signal& signal, const SoughtIon& ion, const SoughtIon::Isotope& isotope,
                  Range scans, const PeakWidths& widths, IsotopeTrace& trace) {
  const double bin = signal.axes.bin_at(isotope.mz);
  const double bins_per_mz = 100 * (signal.bin_beside(bin, isotope.mz, 0.01) - bin);
  const double sigma =
      std::max(widths.bins_at(bin), ion.envelope_fwhm_mz * bins_per_mz) / fwhm_per_sigma;
  const Range bins = Range::around(bin, 3 * sigma);
  const double per_count = 1 / (signal.counts_per_ion * (1 + isotope.coarriving));
  // For each bin, what a count adds to the ions, to the moment of m/z, and to that moment's weight.
  boost::container::small_vector<Four, 32> weights(bins.size() + 1);
  for (std::uint32_t i = 0; i < bins.size(); ++i) {
    const double offset = (bins.first + i - bin) / sigma;
    const auto near = static_cast<float>(per_count * bell(offset));
    // A window with a flat top takes in 97% of a peak, and nearly as much of a wider one.
    weights[i] =
        Four{static_cast<float>(per_count * std::min(1 / 0.97, (3 - std::abs(offset)) * 0.8)),
             near * static_cast<float>(offset * 2 * sigma / bins_per_mz), near};
  }
  boost::container::small_vector<Four, 64> sums(scans.size());
  signal.sums.for_each(scans, bins, [&](std::uint32_t row, std::uint32_t offset, float counts) {
    sums[row] += weights[offset] * counts;
  });
  trace.resize(scans.size());
  for (std::uint32_t row = 0; row < scans.size(); ++row)
    trace[row] = {sums[row][0], sums[row][0], sums[row][1], sums[row][2]};
  const Range core = Range::around(bin, 2 * sigma + 0.5);
  signal.saturated.for_each(scans, core, [&](std::uint32_t row, std::uint32_t offset, float) {
    if (offset < core.size() && trace[row].ions > model::fewest_saturating_ions / 4)
      trace[row].saturated = true;
  });
  take_out(isotope.interferences, scans.first, trace);
}

/// Gives the saturated scans of `strong` the shape of `weak`, scaled by the scans that are sound in
/// both. Returns false if those hold too little to tell.
bool repair(IsotopeTrace& strong, const IsotopeTrace& weak) {
  double own = 0;
  double theirs = 0;
  for (std::size_t row = 0; row < strong.size(); ++row) {
    const bool flank = strong[row - std::min<std::size_t>(row, 2)].saturated ||
                       strong[row - std::min<std::size_t>(row, 1)].saturated ||
                       strong[std::min(row + 1, strong.size() - 1)].saturated ||
                       strong[std::min(row + 2, strong.size() - 1)].saturated;
    if (strong[row].saturated || !flank) continue;
    own += strong[row].ions;
    theirs += weak[row].ions;
  }
  if (theirs < model::fewest_saturating_ions) return false;
  for (std::size_t row = 0; row < strong.size(); ++row) {
    if (strong[row].saturated)
      strong[row].ions = std::max(strong[row].ions, weak[row].ions * own / theirs);
  }
  return true;
}

}  // namespace

ArrivalProfile extract_profile(const Signal& signal, const SoughtIon& ion) {
  ArrivalProfile profile;
  extract_profile(signal, ion, signal.widths, SaturatedProfile::sound_isotopes, profile);
  return profile;
}

void extract_profile(const Signal& signal, const SoughtIon& ion, const PeakWidths& widths,
                     SaturatedProfile source, ArrivalProfile& profile) {
  const double reach = 2.6 * std::max(widths.scans, widths.scans_at(ion.scans.back()));
  const Range scans = signal.scans_near((ion.scans.front() + ion.scans.back()) / 2,
                                        (ion.scans.back() - ion.scans.front()) / 2 + reach);
  const std::size_t rows = scans.size();
  profile.first_scan = scans.first;
  for (auto* values : {&profile.ions, &profile.variances, &profile.mz_moments, &profile.mz_weights})
    values->assign(rows, 0);
  profile.isotope_ratios.clear();
  profile.recorded.clear();
  profile.overload = 1;
  profile.saturated = false;

  // Isotopes are read until that share of what is left of the ion, after the saturated ones, is in.
  boost::container::small_vector<IsotopeTrace, 4> traces;
  boost::container::small_vector<std::size_t, 4> used;
  double left = 1;
  double share = 0;
  for (const SoughtIon::Isotope& isotope : ion.isotopes) {
    if (share > read_share * left || used.size() == 4) break;
    const bool skipped = !isotope.clean && !traces.empty() && !profile.saturated;
    IsotopeTrace& trace = traces.emplace_back();
    if (!skipped) read_isotope(signal, ion, isotope, scans, widths, trace);
    // Where a taller isotope is sound, what saturates this one is another ion.
    if (!used.empty() && is_saturated(trace)) trace.clear();
    if (trace.empty() || is_saturated(trace)) {
      profile.saturated = profile.saturated || !trace.empty();
      left -= isotope.share;
      continue;
    }
    used.push_back(traces.size() - 1);
    share += isotope.share;
  }
  const bool of_tallest = profile.saturated && source == SaturatedProfile::repaired_tallest;
  if (of_tallest)
    std::ranges::transform(traces.front(), std::back_inserter(profile.recorded), &Level::ions);
  double linear_range = INFINITY;
  for (const Level& level : traces.front()) {
    if (level.saturated)
      linear_range = std::clamp(level.ions, model::fewest_saturating_ions / 4, linear_range);
  }
  // From the weakest up, each saturated isotope takes its shape from the next weaker one.
  bool repaired = !used.empty();
  for (std::size_t i = used.empty() ? 0 : used.front(); repaired && i-- > 0;)
    repaired = !is_saturated(traces[i]) || repair(traces[i], traces[i + 1]);
  profile.all_saturated = !repaired;
  for (const Level& level : traces.front())
    profile.overload = std::max(profile.overload, level.ions / linear_range);
  if (!repaired || of_tallest) {
    used = {0};
    share = ion.isotopes.front().share;
  }

  for (const std::size_t i : used) {
    for (std::size_t row = 0; row < rows; ++row) {
      profile.ions[row] += traces[i][row].ions;
      profile.variances[row] += traces[i][row].saturated ? INFINITY : traces[i][row].variance;
    }
  }
  traces.resize(std::max(traces.size(), ion.mass_isotope + 1));
  IsotopeTrace& weighed = traces[ion.mass_isotope];
  if (weighed.empty())
    read_isotope(signal, ion, ion.isotopes[ion.mass_isotope], scans, widths, weighed);
  for (std::size_t row = 0; row < rows; ++row) {
    const Level& level = weighed[row];
    profile.mz_moments[row] = level.saturated ? 0 : level.mz_moment;
    profile.mz_weights[row] = level.saturated ? 0 : level.mz_weight;
  }
  const double total =
      std::max(1e-9, std::accumulate(profile.ions.begin(), profile.ions.end(), 0.0));
  for (std::size_t i = 0; i < ion.isotopes.size(); ++i) {
    const bool own = repaired && i < traces.size() && is_saturated(traces[i]);
    // What other ions add to the profile's isotopes is not this ion's.
    const double scale = i > 0 && repaired && profile.saturated && !ion.isotopes[used.front()].clean
                             ? profile.isotope_ratios[0] / ion.isotopes[0].share
                             : 1 / share;
    profile.isotope_ratios.push_back(own ? ions_in(traces[i]) / total
                                         : ion.isotopes[i].share * scale);
  }
}

}  // namespace driftd
