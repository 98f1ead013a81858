#include "acquisition/ions/explanation.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "acquisition/ions/competition.hpp"

namespace driftd {
namespace {

// A sizeable peak gets a row, with its doubts, even if it is more likely something else. Only the
// plain crests of ridges get none.
constexpr double sizeable_ions = 20;
constexpr double least_if_sizeable = 0.2;
constexpr double least_single = 0.06;
// An m/z at which nothing was seen is reported only if it is far the likeliest.
constexpr double unseen_handicap = 0.02;
// These two calibrate the confidence, on known ions in real frames. What looks like background is
// made of ions, and so is often right. A peak that may be another ion's is that more often than the
// patterns say, since they know only some of the chemistry.
constexpr double wrong_if_background = 0.55;
constexpr double rival_exponent = 4;

/// Turns the verdicts on single peaks into ions. Each is judged at its tallest peak, which all
/// readings of it have in common.
class Jury {
 public:
  Jury(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals,
       std::vector<PeakVerdict> verdicts)
      : spots_(spots), rivals_(rivals), verdicts_(std::move(verdicts)), taken_(spots.size()) {}

  std::vector<Explanation> winners() {
    std::vector<std::uint32_t> order;
    for (std::uint32_t peak = 0; peak < spots_.size(); ++peak) {
      if (!verdicts_[peak].shares.empty()) order.push_back(peak);
    }
    std::ranges::stable_sort(order, std::greater{},
                             [&](std::uint32_t peak) { return spots_[peak].ions; });
    std::vector<Explanation> ions;
    for (const std::uint32_t peak : order) {
      if (taken_[peak]) continue;
      open_.clear();
      double real = verdicts_[peak].misfit;
      for (const Share& share : verdicts_[peak].shares) {
        if (taken_[share.start]) continue;
        open_.push_back(share);
        real += share.probability;
      }
      const double least = spots_[peak].ions > sizeable_ions ? least_if_sizeable : 0.5;
      if (real >= least && spots_[peak].single >= least_single && !open_.empty())
        ions.push_back(winner_at(peak, real));
    }
    std::ranges::stable_sort(ions, {}, &Explanation::mz);
    return ions;
  }

 private:
  [[nodiscard]] const Hypothesis& hypothesis_of(const Share& share) const {
    return rivals_[share.start].hypotheses[share.index];
  }

  /// The probability of its charge, and of that and its m/z.
  [[nodiscard]] std::pair<double, double> support_for(const Hypothesis& one) const {
    double charge = 0;
    double both = 0;
    for (const Share& share : open_) {
      const Hypothesis& other = hypothesis_of(share);
      if (other.charge != one.charge) continue;
      charge += share.probability;
      if (std::abs(other.mz - one.mz) * one.charge < 0.3) both += share.probability;
    }
    return {charge, both};
  }

  /// Whether it puts the ion's m/z where there should be a peak, and is none.
  [[nodiscard]] bool lacks_first_isotope(const Share& share) const {
    const Hypothesis& one = hypothesis_of(share);
    return one.place > 0 && one.mz * one.charge < 5000 && !one.known;
  }

  Explanation winner_at(std::uint32_t peak, double real) {
    const Spot& spot = spots_[peak];
    double all = verdicts_[peak].misfit;
    for (const Share& share : verdicts_[peak].shares) all += share.probability;
    const double background = 1 - std::min(all, 1.0) * spot.single;
    Evidence evidence{.real = std::pow(real / all, rival_exponent) *
                              (1 - wrong_if_background * background)};
    evidence.real = std::min(evidence.real, spot.ceiling);
    const Share* best = &open_.front();
    std::tuple<double, double, double> most;
    double best_both = 0;
    for (const Share& share : open_) {
      const Hypothesis& one = hypothesis_of(share);
      const auto [charge, both] = support_for(one);
      if (const std::tuple support(
              charge, both * (lacks_first_isotope(share) ? unseen_handicap : 1), share.probability);
          support > most) {
        best_both = both;
        best = &share;
        most = support;
      }
      if (std::ranges::count(evidence.charges, one.charge, &ChargeOdds::charge) == 0)
        evidence.charges.push_back({one.charge, charge / real, share.charge_prior});
    }
    std::ranges::stable_sort(evidence.charges, std::greater{}, &ChargeOdds::probability);
    evidence.monoisotope = best_both / std::get<0>(most);
    const Hypothesis& winner = hypothesis_of(*best);
    return {winner.mz, winner.charge, take_peaks(*best, peak), std::move(evidence)};
  }

  [[nodiscard]] double probability_at(std::uint32_t peak, const Share& hypothesis) const {
    for (const Share& share : verdicts_[peak].shares) {
      if (share.start == hypothesis.start && share.index == hypothesis.index)
        return share.probability;
    }
    return 0;
  }

  /// It takes the peaks that it more likely than not owns, if it holds.
  std::vector<Claim> take_peaks(const Share& share, std::uint32_t judged_at) {
    const Hypothesis& one = hypothesis_of(share);
    std::vector<Claim> isotopes{{one.place, share.start, 1, 0,
                                 static_cast<float>(spots_[share.start].ions),
                                 static_cast<float>(one.shift_mz)}};
    taken_[share.start] = true;
    const double holds = probability_at(share.start, share);
    for (Claim claim : rivals_[share.start].claims_of(one)) {
      const bool owned = claim.peak != Claim::no_peak && !taken_[claim.peak] &&
                         (claim.peak == judged_at || probability_at(claim.peak, share) > holds / 2);
      if (owned) taken_[claim.peak] = true;
      claim.owned = owned ? 1 : 0;
      isotopes.push_back(claim);
    }
    std::ranges::sort(isotopes, {}, &Claim::place);
    return isotopes;
  }

  const std::vector<Spot>& spots_;
  const std::vector<Rivals>& rivals_;
  std::vector<PeakVerdict> verdicts_;
  std::vector<bool> taken_;
  /// The shares of the peak in hand whose hypotheses can still hold.
  std::vector<Share> open_;
};

}  // namespace

std::vector<Explanation> explain(const std::vector<Spot>& spots, const std::vector<Rivals>& rivals,
                                 Workers& workers) {
  return Jury(spots, rivals, compete(spots, rivals, ChargeBands(spots, rivals), workers)).winners();
}

}  // namespace driftd
