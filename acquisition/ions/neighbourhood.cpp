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
// An absurd m/z axis can put any number of peaks where one isotope is sought.
constexpr std::size_t most_at_one_place = most_neighbours / 10;

double core_of(const Peak& peak, double row, int reach) {
  // A row is above -0.5.
  const int middle = static_cast<int>(rounded_count(row)) - peak.first_row;
  const int end = std::min(middle + reach + 1, static_cast<int>(peak.profile.size()));
  double sum = 0;
  for (int i = std::max(0, middle - reach); i < end; ++i)
    sum += peak.profile[static_cast<std::size_t>(i)];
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
  probed_.clear();
  ++question_;
  const Spot& own = spots_[peak];
  span_mz_ = own.ions > 100 ? usual_mz : own.ions > 15 ? 4.1 : 2.1;
  end_mz_ = own.mz + span_mz_;
  followed_ = peak + 1;
}

bool Neighbourhood::is_near(std::size_t peak) const {
  const float apart = std::abs(index_[peak].row - index_[centre_].row);
  return apart <= static_cast<float>(2.5 * spots_[centre_].fwhm_rows) && peak != centre_;
}

std::optional<Neighbourhood::Companion> Neighbourhood::as_companion(std::size_t peak) const {
  const Spot& own = spots_[centre_];
  const Spot& other = spots_[peak];
  const Peak& theirs = peaks_[peak];
  const double apart = std::abs(other.row - own.row);
  // Where conformers overlap, two isotopes can have their tops on different ones.
  double share_here = 0;
  if (apart > 0.4 * own.fwhm_rows && theirs.owns(own.row)) {
    const int reach = scene_.scale.core_rows();
    if (core_of(peaks_[centre_], other.row, reach) > 0.6 * peaks_[centre_].height)
      share_here = core_of(theirs, own.row, reach) / theirs.height;
  }
  const bool overlapping = share_here > 0.3;
  if (apart > own.fwhm_rows && !overlapping) return std::nullopt;
  const double variance = square(own.row_sd) + square(other.row_sd);
  Companion companion{other.mz, static_cast<std::uint32_t>(peak), other.ions,
                      likelihood_of_offset(apart, variance, own.fwhm_rows)};
  if (overlapping) {
    companion.together = std::max(companion.together, 0.3 / own.fwhm_rows);
    companion.ions *= std::min(1.0, share_here);
    companion.shared = !peaks_[centre_].owns(other.row);
  }
  if (apart < 0.25 * own.fwhm_rows) companion.gross = scene_.ions_in(theirs.height);
  return companion;
}

bool Neighbourhood::has_companion_within(double apart_mz) const {
  const std::size_t end = std::min(index_.size(), centre_ + most_neighbours);
  for (std::size_t i = centre_ + 1; i < end && index_[i].mz - index_[centre_].mz <= apart_mz; ++i) {
    if (is_near(i) && as_companion(i)) return true;
  }
  return false;
}

bool Neighbourhood::reaches(double mz) {
  const Spot& own = spots_[centre_];
  while (mz >= end_mz_ && own.ions > 4) {
    // Only the heaviest link counts, so they are tried from there.
    const std::size_t end = std::min(index_.first_from(end_mz_), centre_ + most_neighbours);
    const std::size_t first = std::exchange(followed_, end);
    std::size_t i = end;
    while (i > first &&
           !(index_[i - 1].ions > own.ions / 2 && is_near(i - 1) && as_companion(i - 1)))
      --i;
    if (i <= first) break;
    end_mz_ = std::min(own.mz + widest_mz, index_[i - 1].mz + span_mz_);
  }
  return mz < end_mz_;
}

std::optional<Neighbourhood::Companion> Neighbourhood::likeliest_at(int places, int charge) {
  // From carbon to chlorine, a nominal mass adds between 0.998 and 1.0034.
  const Spot& own = spots_[centre_];
  const double mz = own.mz + (places + 0.0025 * std::clamp(places, -2, 2)) / charge;
  const double reach =
      std::min(1.1 * own.fwhm_mz + 0.003 * std::abs(places) / charge, 0.45 / charge);
  std::optional<Companion> nearest;
  double best = 0;
  const std::size_t first = index_.first_from(std::max(mz - reach, own.mz - lighter_mz));
  const std::size_t end = std::min(index_.size(), first + most_at_one_place);
  for (std::size_t i = first; i < end && index_[i].mz < mz + reach; ++i) {
    const auto one = is_near(i) ? as_companion(i) : std::nullopt;
    if (!one || !reaches(one->mz)) continue;
    const double fit = one->together * tolerance(square(4 * (one->mz - mz) / reach));
    if (fit <= best) continue;
    nearest = one;
    best = fit;
  }
  return nearest;
}

const Neighbourhood::Companion* Neighbourhood::companion_at(int places, int charge) {
  if (places < lightest_place) return nullptr;
  if (std::exchange(charge_, charge) != charge) ++question_;
  const auto index = static_cast<std::size_t>(places - lightest_place);
  if (index >= places_.size()) places_.resize(index + 1);
  Answer& answer = places_[index];
  if (answer.question != question_) answer = {question_, likeliest_at(places, charge)};
  return answer.companion ? &*answer.companion : nullptr;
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
