#include "acquisition/ions/pattern_fit.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// An isotope of fewer ions can be neither seen nor missed.
constexpr double faintest_ions = 0.4;
// No later isotope is believed to make up for a worse start.
constexpr double hopeless = 1e-4;
// Where an isotope would be all of the signal, it is less believable that it has no peak, and far
// less that the peak there is another ion's. A lighter peak of any size would have started the ion.
constexpr double shows_as_peak = 0.3;
constexpr double leaves_too_little = 0.9;
// A threshold in the digitizer or in a converter can cut off the whole faint end of a pattern.
constexpr double tail_share = 0.15;
constexpr float cut_off_prior = 0.03F;
// A peak that no ion has to pay for must not count for much.
constexpr float most_from_shared_peak = 30;
// A saturated peak is short of counts by about this much on a log scale, and its centroid is off by
// this part of its width.
constexpr double saturation_loss = 0.5;
constexpr double saturation_loss_sd = 0.6;
constexpr double saturation_shift = 0.35;

/// A Kalman filter on the logarithms of the ion's size and of its carbon against the pattern's.
struct Size {
  double level;
  double level_variance;
  double carbon = 0;
  double carbon_variance;
  double covariance = 0;

  [[nodiscard]] double log_at(double carbons) const { return level + carbon * carbons; }
  [[nodiscard]] double variance_at(double carbons) const {
    return level_variance + carbons * (2 * covariance + carbons * carbon_variance);
  }
  void learn(double carbons, double error, double variance) {
    const double of_level = level_variance + carbons * covariance;
    const double of_carbon = covariance + carbons * carbon_variance;
    const double total = variance_at(carbons) + variance;
    level += of_level * error / total;
    carbon += of_carbon * error / total;
    level_variance -= of_level * of_level / total;
    covariance -= of_level * of_carbon / total;
    carbon_variance -= of_carbon * of_carbon / total;
  }
};

class Walk {
 public:
  Walk(const Trial& trial, Neighbourhood& around)
      : trial_(trial),
        around_(around),
        own_(around.spot(around.centre())),
        start_(trial.pattern.places[trial.start]) {
    const bool strained = is_strained(around.centre());
    size_ = {.level = std::log(own_.ions) + (strained ? saturation_loss : 0),
             .level_variance = log_variance(own_, start_, strained),
             .carbon_variance = square(trial.pattern.carbon_sd)};
    mz_ = own_.mz - start_.shift_da / trial.charge;
    mz_variance_ = mz_variance(own_, start_, strained);
  }

  [[nodiscard]] double mz() const { return mz_; }

  [[nodiscard]] double expected_at(const Pattern::Place& place) const {
    return std::exp(size_.log_at(carbons_of(place))) * place.share / start_.share;
  }

  Claim visit(const Pattern::Place& place, double expected, bool may_own) {
    const double shift_mz = place.shift_da / trial_.charge;
    const double scatter = size_.variance_at(carbons_of(place)) + square(place.scatter);
    const auto* companion = around_.companion_at(static_cast<int>(&place - &start_), trial_.charge);
    Claim claim{.shift_mz = static_cast<float>(shift_mz)};
    const bool on_it = companion != nullptr && companion->gross &&
                       std::abs(companion->mz - mz_ - shift_mz) < 0.3 * own_.fwhm_mz;
    const double there = on_it ? *companion->gross : around_.ions_at(mz_ + shift_mz);
    const bool strained = companion != nullptr && is_strained(companion->peak);
    claim.ions = static_cast<float>(std::min(expected, there));
    const bool lighter_ion = !may_own && companion != nullptr && companion->ions > 4;
    const double would_show = companion == nullptr ? shows_as_peak
                              : may_own            ? leaves_too_little
                              : lighter_ion        ? 0.99
                                                   : 0;
    claim.hidden = static_cast<float>(
        hidden(strained ? std::min(expected, there) : expected, scatter, there, would_show));
    if (companion != nullptr && may_own && companion->peak > around_.centre())
      own(claim, place, *companion, expected, strained);
    return claim;
  }

 private:
  [[nodiscard]] double carbons_of(const Pattern::Place& place) const {
    return place.heavy_carbons - start_.heavy_carbons;
  }

  [[nodiscard]] bool is_strained(std::size_t peak) const {
    return around_.peak(peak).clipped() ||
           (trial_.saturated && around_.spot(peak).ions > 0.5 * own_.ions);
  }

  static double log_variance(const Spot& spot, const Pattern::Place& place, bool strained) {
    return (spot.ions + square(spot.ions_sd)) / square(spot.ions) + square(place.scatter) +
           (strained ? square(saturation_loss_sd) : 0);
  }

  [[nodiscard]] double mz_variance(const Spot& spot, const Pattern::Place& place,
                                   bool strained) const {
    return square(spot.mz_sd) + square(place.shift_sd_da / trial_.charge) +
           (strained ? square(saturation_shift * spot.fwhm_mz) : 0);
  }

  // Amounts are compared by their square roots, whose counting noise is 1/2 at any size. More than
  // is expected says nothing against the ion: it then lies under something else.
  [[nodiscard]] double hidden(double expected, double scatter, double there,
                              double would_show) const {
    const double most = there + around_.erased_ions();
    const double lack = std::max(0.0, std::sqrt(expected) - std::sqrt(most));
    const double enough =
        tolerance(4 * square(lack) / (1 + std::sqrt(expected * (most + 2)) * scatter));
    const double own_share = std::min(1.0, expected / std::max(there, 1e-9));
    const double shows = square(own_share) * there / (there + 2);
    return std::max(enough, 1e-12) * (1 - would_show * shows);
  }

  void own(Claim& claim, const Pattern::Place& place, const Neighbourhood::Companion& companion,
           double expected, bool strained) {
    const Spot& spot = around_.spot(companion.peak);
    const double carbons = carbons_of(place);
    const double ions = companion.ions * (strained ? std::exp(saturation_loss) : 1);
    const double scatter = size_.variance_at(carbons) + square(place.scatter) +
                           (strained ? square(saturation_loss_sd) : 0);
    const double root_variance =
        (1 + square(spot.ions_sd) / ions + std::sqrt(expected * ions) * scatter) / 4;
    const double amount =
        square(tolerance(square(std::sqrt(ions) - std::sqrt(expected)) / root_variance / 2)) *
        std::sqrt(ions / root_variance) / 2;
    const double off = companion.mz - mz_ - claim.shift_mz;
    const double own_variance = mz_variance(spot, place, strained);
    const double variance = mz_variance_ + own_variance;
    const double position = likelihood_of_offset(off, variance, spot.fwhm_mz);
    claim.peak = companion.peak;
    claim.owned = static_cast<float>(tolerance_factor * amount * position * companion.together *
                                     spot.sharp / spot.density);
    if (claim.owned < claim.hidden) return;
    if (companion.shared) {
      claim = {.hidden = std::min(claim.owned, most_from_shared_peak),
               .ions = claim.ions,
               .shift_mz = claim.shift_mz,
               .shared = true};
      return;
    }
    size_.learn(carbons, std::log(ions / expected), log_variance(spot, place, strained));
    mz_ += off * mz_variance_ / variance;
    mz_variance_ *= own_variance / variance;
  }

  const Trial& trial_;
  Neighbourhood& around_;
  const Spot& own_;
  const Pattern::Place& start_;
  Size size_{};
  double mz_;
  double mz_variance_;
};

}  // namespace

std::optional<Hypothesis> fit_pattern(const Trial& trial, Neighbourhood& around,
                                      std::vector<Claim>& claims) {
  const Pattern& pattern = trial.pattern;
  const std::size_t before = claims.size();
  Walk walk(trial, around);
  double misses = 1;
  bool cut_off = false;
  const auto visit = [&](std::size_t index, double expected) {
    Claim& claim =
        claims.emplace_back(walk.visit(pattern.places[index], expected, index > trial.start));
    claim.place = pattern.first_place + static_cast<int>(index);
    const bool tail =
        index >= std::max(trial.start, pattern.tallest) + 2 &&
        pattern.places[index].share < tail_share * pattern.places[pattern.tallest].share;
    cut_off = tail && claim.owned + claim.hidden < cut_off_prior;
    if (cut_off) claim = {.place = claim.place, .hidden = cut_off_prior};
    misses *= std::min(claim.owned + claim.hidden, 10.0F);
  };
  // The lighter places come first, since they rule out most trials that have any.
  for (std::size_t i = trial.start; i-- > 0 && misses > hopeless;) {
    const double expected = walk.expected_at(pattern.places[i]);
    if (expected >= faintest_ions) visit(i, expected);
  }
  for (std::size_t i = trial.start + 1, faint = 0;
       i < pattern.places.size() && faint < 2 && !cut_off && misses > hopeless; ++i) {
    const double expected = walk.expected_at(pattern.places[i]);
    if (expected >= faintest_ions) visit(i, expected);
    faint = expected < faintest_ions && i > pattern.tallest ? faint + 1 : 0;
  }
  if (!(misses > hopeless) || !(walk.mz() > 0)) {
    claims.resize(before);
    return std::nullopt;
  }
  return Hypothesis{.mz = walk.mz(),
                    .charge = trial.charge,
                    .place = pattern.first_place + static_cast<int>(trial.start),
                    .shift_mz = pattern.places[trial.start].shift_da / trial.charge,
                    .first_claim = static_cast<std::uint32_t>(before),
                    .end_claim = static_cast<std::uint32_t>(claims.size())};
}

}  // namespace driftd
