#include "acquisition/ions/proteins/charge_series.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/ions/proteins/envelopes.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The chance that a series goes on for one more charge.
constexpr double series_goes_on = 0.7;
constexpr int charges_followed = 3;
// A hump's charge is stated from this probability on.
constexpr double least_series_share = 0.9;
// Above it, a peak that shows no isotopes is no likelier to have one charge than many.
constexpr double highest_assumed_mz = 1000;
// A few neighbouring ions of several charges can make a hump this wide, and weak ones a wider.
constexpr double widest_cluster_mz = 8;
constexpr double most_cluster_ions = 500;

/// For each hump, how many that are at least as strong lie in a unit of m/z around it.
std::vector<double> strangers_per_mz(const std::vector<Hump>& humps) {
  constexpr double reach = 0.15;
  std::vector<double> densities;
  densities.reserve(humps.size());
  for (const Hump& hump : humps) {
    const auto count = std::ranges::count_if(humps, [&](const Hump& other) {
      return other.ions >= hump.ions && std::abs(other.mz - hump.mz) < reach * hump.mz;
    });
    densities.push_back(static_cast<double>(count) / (2 * reach * hump.mz));
  }
  return densities;
}

class SeriesSearch {
 public:
  SeriesSearch(const std::vector<Hump>& humps, const PeakWidths& widths, Polarity polarity)
      : humps_(humps),
        widths_(widths),
        strangers_(strangers_per_mz(humps)),
        carrier_da_(polarity == Polarity::negative ? -proton_da : proton_da) {}

  /// The likelihood ratio of the other humps, if this one has that charge.
  [[nodiscard]] double support(const Hump& hump, int charge) const {
    double ratio = 1;
    for (const int direction : {-1, 1}) {
      // From the far end inwards: the series ends at each charge, or goes on.
      double beyond = 1;
      for (int step = charges_followed; step > 0; --step)
        beyond = 1 - series_goes_on +
                 series_goes_on * beyond * member(hump, charge, charge + direction * step).first;
      ratio *= beyond;
    }
    return ratio;
  }

  /// The best hump for the `other` charge, if there is one, after how much likelier it is as that
  /// than as a stranger.
  [[nodiscard]] std::pair<double, std::size_t> member(const Hump& hump, int charge,
                                                      int other) const {
    constexpr double most_unlike_arrival = 0.5;
    if (other < 1) return {};
    const double mz = (hump.mz - carrier_da_) * charge / other + carrier_da_;
    std::pair<double, std::size_t> best;
    for (auto one = std::ranges::lower_bound(humps_, mz - hump.fwhm_mz, {}, &Hump::mz);
         one != humps_.end() && one->mz < mz + hump.fwhm_mz; ++one) {
      if (&*one == &hump || std::abs(std::log(widths_.slower_at(one->scan) /
                                              widths_.slower_at(hump.scan))) > most_unlike_arrival)
        continue;
      const auto index = static_cast<std::size_t>(one - humps_.begin());
      best = std::max(best, {error_density(one->mz - mz, in_quadrature(hump.mz_sd, one->mz_sd)) /
                                 strangers_[index],
                             index});
    }
    return best;
  }

 private:
  const std::vector<Hump>& humps_;
  const PeakWidths& widths_;
  std::vector<double> strangers_;
  double carrier_da_;
};

Discovery without_isotopes(double mz, double fwhm_mz, double scan, double ions) {
  Discovery ion{.mz = mz,
                .charge = 0,
                .scan = scan,
                .isotopes = {{.observed = ions}},
                .envelope_mz = mz,
                .envelope_fwhm_mz = fwhm_mz};
  ion.flags.set(Flag::unresolved);
  return ion;
}

/// A hump's likeliest charge.
struct ChargeState {
  int charge = 0;
  double share = 0;
  int runner_up = 0;
};

std::vector<ChargeState> charge_states(const std::vector<Hump>& humps, const SeriesSearch& search) {
  std::vector<ChargeState> own;
  for (const Hump& hump : humps) {
    std::vector<std::pair<double, int>> weights;
    double total = 0;
    for (int charge = 1; charge <= most_envelope_charges; ++charge)
      total += weights.emplace_back(search.support(hump, charge) / charge, charge).first;
    std::ranges::partial_sort(weights, weights.begin() + 2, std::greater{});
    own.push_back({weights[0].second, weights[0].first / total, weights[1].second});
  }
  // The last of a series has neighbours on one side only, and they know more than it does.
  std::vector<ChargeState> states = own;
  for (std::size_t i = 0; i < humps.size(); ++i) {
    for (const int step : {-1, 1}) {
      const auto [ratio, next] = search.member(humps[i], own[i].charge, own[i].charge + step);
      const double share =
          own[i].share * series_goes_on * ratio / (series_goes_on * ratio + 1 - series_goes_on);
      if (ratio > 0 && share > states[next].share)
        states[next] = {own[i].charge + step, share, own[i].runner_up + step};
    }
  }
  return states;
}

Discovery ion_on(const Hump& hump, const ChargeState& state) {
  Discovery ion = without_isotopes(hump.mz, hump.fwhm_mz, hump.scan, hump.ions);
  ion.evidence = {.charge_share = state.share,
                  .reading_share = state.share,
                  .runner_up_charge = state.runner_up};
  if (state.share < least_series_share) return ion;
  ion.charge = state.charge;
  ion.confidence = state.share;
  ion.flags.set(Flag::charge_from_series);
  return ion;
}

double top_mz_of(const Discovery& ion) {
  return ion.envelope_fwhm_mz > 0 ? ion.envelope_mz
                                  : std::ranges::max(ion.isotopes, {}, &FittedIsotope::observed).mz;
}

}  // namespace

void add_humps(std::vector<Discovery>& ions, const std::vector<Hump>& humps, const Signal& signal,
               Polarity polarity) {
  const std::vector<ChargeState> charges = charge_states(humps, {humps, signal.widths, polarity});
  std::vector<Discovery> states;
  for (std::size_t i = 0; i < humps.size(); ++i) {
    const Hump& hump = humps[i];
    const Discovery state = ion_on(hump, charges[i]);
    const bool resolved = signal.resolves_isotopes(signal.axes.bin_at(hump.mz));
    const auto lies_on = [&](const Discovery& ion) {
      return std::abs(top_mz_of(ion) - hump.mz) < 1.5 * hump.fwhm_mz;
    };
    // An ion whose own isotopes tell its charge is no part of a hump, and may be all there is.
    const auto has_isotopes = [&](const Discovery& ion) {
      return resolved && ion.charge != 0 && !ion.flags.has(Flag::charge_assumed) &&
             ion.confidence > 0.5;
    };
    double explained = 0;
    for (const Discovery& ion : ions)
      explained += lies_on(ion) && has_isotopes(ion) ? ion.ions() : 0;
    const bool small_ions = resolved
                                ? hump.fwhm_mz < widest_cluster_mz || hump.ions < most_cluster_ions
                                : hump.mz < highest_assumed_mz;
    if (explained > hump.ions / 3 || (state.charge == 0 && small_ions)) continue;
    states.push_back(state);
    for (const Discovery& ion : ions) {
      // Where the peaks are as wide as the hump, each maximum on it is a conformer.
      if (!resolved && std::abs(top_mz_of(ion) - hump.mz) < hump.fwhm_mz / 2 &&
          std::abs(ion.scan - hump.scan) > signal.widths.scans_at(hump.scan)) {
        states.emplace_back(state).scan = ion.scan;
        states.back().isotopes = {{.observed = std::min(ion.ions(), hump.ions / 2)}};
      }
    }
    std::erase_if(ions, [&](const Discovery& ion) { return lies_on(ion) && !has_isotopes(ion); });
  }
  for (Discovery& ion : ions) {
    if (ion.envelope_fwhm_mz > 0 || ion.mz < highest_assumed_mz) continue;
    const double mz = top_mz_of(ion);
    const double bin = signal.axes.bin_at(mz);
    if (signal.resolves_isotopes(bin)) continue;
    const Evidence evidence = ion.evidence;
    ion = without_isotopes(mz, signal.axes.mz_at(bin + signal.widths.bins_at(bin)) - mz, ion.scan,
                           ion.ions());
    ion.evidence = evidence;
  }
  std::ranges::move(states, std::back_inserter(ions));
}

}  // namespace driftd
