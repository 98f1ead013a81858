#include "acquisition/measurement/profile.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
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
using IsotopeTrace = std::vector<Level>;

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

IsotopeTrace trace_of(const Signal& signal, const SoughtIon& ion, const SoughtIon::Isotope& isotope,
                      std::uint32_t first_scan, std::uint32_t end_scan) {
  const Sums& sums = signal.sums;
  const double bin = signal.axes.bin_at(isotope.mz);
  const double bins_per_mz = 100 * (signal.bin_beside(bin, isotope.mz, 0.01) - bin);
  const double sigma =
      std::max(signal.widths.bins_at(bin), ion.envelope_fwhm_mz * bins_per_mz) / fwhm_per_sigma;
  const std::uint32_t first = rounded_count(bin - 3 * sigma + 0.5);
  const std::uint32_t end = rounded_count(bin + 3 * sigma + 0.5);
  const double per_count = 1 / (signal.counts_per_ion * (1 + isotope.coarriving));
  IsotopeTrace trace(end_scan - first_scan);
  // The searches come first, so that their waits for memory overlap.
  boost::container::small_vector<std::uint32_t, 64> starts(trace.size());
  for (std::uint32_t row = 0; row < trace.size(); ++row) {
    starts[row] = signal.first_point(first_scan + row, first);
    __builtin_prefetch(sums.values.data() + starts[row]);
  }
  const double per_sigma = 1 / sigma;
  for (std::uint32_t row = 0; row < trace.size(); ++row) {
    double counts = 0;
    double weights = 0;
    double moment = 0;
    for (auto i = starts[row], last = sums.starts[first_scan + row + 1];
         i < last && sums.bins[i] < end; ++i) {
      const double offset = (sums.bins[i] - bin) * per_sigma;
      // A window with a flat top takes in 97% of a peak, and nearly as much of a wider one.
      counts += sums.values[i] * std::min(1 / 0.97, (3 - std::abs(offset)) * 0.8);
      const double weight = sums.values[i] * bell(offset);
      weights += weight;
      moment += weight * offset;
    }
    const double ions = counts * per_count;
    trace[row] = {ions, ions, moment * per_count * 2 * sigma / bins_per_mz, weights * per_count,
                  ions > model::fewest_saturating_ions / 4 &&
                      signal.saturated_at(first_scan + row, bin, 2 * sigma)};
  }
  take_out(isotope.interferences, first_scan, trace);
  return trace;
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
  const double reach =
      2.6 * std::max(signal.widths.scans, signal.widths.scans_at(ion.scans.back()));
  const auto [first, end] = signal.scans_near((ion.scans.front() + ion.scans.back()) / 2,
                                              (ion.scans.back() - ion.scans.front()) / 2 + reach);
  const std::size_t rows = end - first;
  ArrivalProfile profile{first, std::vector<double>(rows), std::vector<double>(rows),
                         std::vector<double>(rows), std::vector<double>(rows)};

  // Isotopes are read until two thirds of what is left of the ion, after the saturated ones, is in.
  std::vector<IsotopeTrace> traces;
  std::vector<std::size_t> used;
  double left = 1;
  double share = 0;
  for (const SoughtIon::Isotope& isotope : ion.isotopes) {
    if (share > 0.67 * left || used.size() == 4) break;
    const bool skipped = !isotope.clean && !traces.empty() && !profile.saturated;
    const IsotopeTrace& trace =
        traces.emplace_back(skipped ? IsotopeTrace() : trace_of(signal, ion, isotope, first, end));
    if (skipped || is_saturated(trace)) {
      profile.saturated = profile.saturated || !skipped;
      left -= isotope.share;
      continue;
    }
    used.push_back(traces.size() - 1);
    share += isotope.share;
  }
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
  if (!repaired) {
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
  if (weighed.empty()) weighed = trace_of(signal, ion, ion.isotopes[ion.mass_isotope], first, end);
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
  return profile;
}

}  // namespace driftd
