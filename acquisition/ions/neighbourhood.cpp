#include "acquisition/ions/neighbourhood.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The widest patterns, of many halogens, span this much. Only a strong ion shows all of it.
constexpr double widest_mz = 18.5;
constexpr double usual_mz = 6.5;
constexpr double lighter_mz = 2.1;

double core_of(const Peak& peak, double row, int reach) {
  const auto middle = static_cast<int>(std::lround(row));
  double sum = 0;
  for (int i = middle - reach; i <= middle + reach; ++i) sum += peak.level(i);
  return sum;
}

}  // namespace

double likelihood_of_offset(double offset, double variance, double fwhm) {
  constexpr double pulled_share = 0.15;
  constexpr double pull_widths = 0.25;
  // The same as tolerance(offset^2 / variance) / sd, with a single division for both.
  const double narrow = variance;
  const double wide = variance + square(pull_widths * fwhm);
  const auto cubed = [&](double of) {
    return square(of + 0.2 * offset * offset) * (of + 0.2 * offset * offset);
  };
  return tolerance_factor *
         ((1 - pulled_share) * square(narrow) * std::sqrt(narrow) * cubed(wide) +
          pulled_share * square(wide) * std::sqrt(wide) * cubed(narrow)) /
         (cubed(narrow) * cubed(wide));
}

void Neighbourhood::centre_on(std::size_t peak) {
  centre_ = peak;
  companions_.clear();
  probed_.clear();
  places_.clear();
  const Spot& own = spots_[peak];
  const int reach = scene_.scale.core_rows();
  const double span_mz = own.ions > 100 ? usual_mz : own.ions > 15 ? 4.1 : 2.1;
  double end_mz = own.mz + span_mz;
  std::size_t i = peak;
  while (i > 0 && peak - i < most_neighbours / 4 && points_[i - 1].mz > own.mz - lighter_mz) --i;
  const auto row = static_cast<float>(own.row);
  const auto furthest = static_cast<float>(2.5 * own.fwhm_rows);
  for (; i < std::min(points_.size(), peak + most_neighbours) && points_[i].mz < end_mz; ++i) {
    if (std::abs(points_[i].row - row) > furthest || i == peak) continue;
    const Spot& other = spots_[i];
    const double apart = std::abs(other.row - own.row);
    if (apart > own.fwhm_rows && !peaks_[i].owns(own.row)) continue;
    const double variance = square(own.row_sd) + square(other.row_sd);
    Companion companion{other.mz, static_cast<std::uint32_t>(i), other.ions,
                        likelihood_of_offset(apart, variance, own.fwhm_rows)};
    // Where conformers overlap, two isotopes can have their tops on different ones.
    if (apart > 0.4 * own.fwhm_rows) {
      const double theirs = core_of(peaks_[i], own.row, reach) / peaks_[i].height;
      if (peaks_[i].owns(own.row) && theirs > 0.3 &&
          core_of(peaks_[peak], other.row, reach) > 0.6 * peaks_[peak].height) {
        companion.together = std::max(companion.together, 0.3 / own.fwhm_rows);
        companion.ions *= std::min(1.0, theirs);
        companion.shared = !peaks_[peak].owns(other.row);
      } else if (apart > own.fwhm_rows) {
        continue;
      }
    }
    if (apart < 0.25 * own.fwhm_rows)
      companion.gross = peaks_[i].height / scene_.scale.variance_per_count;
    companions_.push_back(companion);
    if (companions_.size() == most_neighbours / 10) break;
    if (i > peak && other.ions > own.ions / 2 && own.ions > 4)
      end_mz = std::min(own.mz + widest_mz, other.mz + span_mz);
  }
}

const Neighbourhood::Companion* Neighbourhood::companion_at(int places, int charge) {
  if (places < lightest_place) return nullptr;
  if (std::exchange(charge_, charge) != charge) places_.clear();
  const auto index = static_cast<std::size_t>(places - lightest_place);
  if (index >= places_.size()) places_.resize(index + 1);
  if (places_[index]) return *places_[index];
  // From carbon to chlorine, a nominal mass adds between 0.998 and 1.0034.
  const Spot& own = spots_[centre_];
  const double mz = own.mz + (places + 0.0025 * std::clamp(places, -2, 2)) / charge;
  const double reach =
      std::min(1.1 * own.fwhm_mz + 0.003 * std::abs(places) / charge, 0.45 / charge);
  const Companion* nearest = nullptr;
  double best = 0;
  for (auto one = std::ranges::lower_bound(companions_, mz - reach, {}, &Companion::mz);
       one != companions_.end() && one->mz < mz + reach; ++one) {
    const double fit = one->together * tolerance(square(4 * (one->mz - mz) / reach));
    if (fit <= best) continue;
    nearest = &*one;
    best = fit;
  }
  return places_[index].emplace(nearest);
}

double Neighbourhood::ions_at(double mz) {
  const Spot& own = spots_[centre_];
  const std::uint32_t bin =
      rounded_count(scene_.bin_beside(peaks_[centre_].bin, own.mz, mz - own.mz));
  const auto known = std::ranges::find(probed_, bin, &std::pair<std::uint32_t, double>::first);
  if (known != probed_.end()) return known->second;
  return probed_.emplace_back(bin, scene_.ions_at(bin, own.row)).second;
}

}  // namespace driftd
