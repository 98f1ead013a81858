#include "acquisition/ions/proteins/envelopes.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double lowest_mz = 400;
constexpr int fewest_charges = 4;
constexpr double fewest_ions = 30;
constexpr double least_envelope_snr = 4;
// Nothing within a whole mass of an envelope's feet may reach this part of it.
constexpr double tallest_neighbour = 0.45;

double sigma_for(double mz, double charge) {
  return std::sqrt(isotope_variance_per_da * mz / charge);
}

/// A spectrum in ions, on bins of nearly equal width in m/z.
struct Slice {
  std::uint32_t first_bin = 0;
  std::vector<double> ions;

  /// Under a Gaussian window: the sum, and the sums of the offsets and of their squares.
  [[nodiscard]] std::array<double, 3> moments(double centre, double sigma, double floor) const {
    std::array<double, 3> sums{};
    const std::size_t end =
        std::min<std::size_t>(ions.size(), rounded_count(centre + 3.5 * sigma + 1));
    for (std::size_t i = rounded_count(centre - 3.5 * sigma); i < end; ++i) {
      const double offset = static_cast<double>(i) - centre;
      const double level = (ions[i] - floor) * std::exp(-0.5 * square(offset / sigma));
      sums = {sums[0] + level, sums[1] + level * offset, sums[2] + level * offset * offset};
    }
    return sums;
  }

  [[nodiscard]] double mean(double from, double to) const {
    const auto at = [&](double bin) {
      return ions.begin() + std::min<std::ptrdiff_t>(std::ssize(ions), rounded_count(bin));
    };
    return std::accumulate(at(from), at(to), 0.0) / (to - from);
  }
};

class EnvelopeFinder {
 public:
  EnvelopeFinder(const Signal& signal, const Summit& summit)
      : signal_(signal),
        summit_(summit),
        mz_(signal.axes.mz_at(summit.bin)),
        bin_mz_(signal.axes.mz_at(summit.bin + 1.0) - mz_),
        peak_bins_(signal.widths.bins_at(summit.bin)) {}

  /// A quick first test.
  [[nodiscard]] bool could_be_one() const {
    return mz_ >= lowest_mz && bin_mz_ > 1e-4 * std::max(1.0, sigma_for(mz_, fewest_charges)) &&
           is_wide();
  }

  std::optional<Envelope> find() {
    cut_slice();
    if (!fit() || !stands_alone()) return std::nullopt;
    Envelope envelope = measured();
    if (envelope.ions < fewest_ions || !(envelope.snr >= least_envelope_snr)) return std::nullopt;
    trace_arrival(envelope);
    if (is_ghost(envelope)) return std::nullopt;
    return envelope;
  }

 private:
  // Most summits are single isotopes, and have next to nothing on one side or the other.
  [[nodiscard]] bool is_wide() const {
    const auto level = [&](double widths) {
      return signal_.sums.sum(
                 signal_.scans_near(summit_.scan, 0.7 * signal_.widths.scans),
                 Range::around(summit_.bin + widths * peak_bins_, 0.75 * peak_bins_ + 0.5)) /
             signal_.counts_per_ion;
    };
    const double top = level(0);
    if (top < fewest_ions / 10) return false;
    const double before = level(-1.5) + level(-3);
    if (before < 0.1 * top) return false;
    const double after = level(1.5) + level(3);
    return after > 0.1 * top && before + after > 0.6 * top;
  }

  void cut_slice() {
    const Range bins =
        Range::around(summit_.bin, (4 * sigma_for(mz_, fewest_charges) + 1.2) / bin_mz_ + 0.5);
    slice_ = {bins.first, std::vector<double>(bins.size() + 1)};
    signal_.sums.for_each(
        signal_.scans_near(summit_.scan, signal_.widths.scans_at(summit_.scan) + 0.5), bins,
        [&](std::uint32_t /*scan*/, std::uint32_t offset, double counts) {
          slice_.ions[offset] += counts / signal_.counts_per_ion;
        });
    slice_.ions.pop_back();
  }

  // Adaptive moments, over the mean level of the lower side.
  bool fit() {
    const double narrowest = std::max(peak_bins_, sigma_for(mz_, most_envelope_charges) / bin_mz_);
    const double widest = 1.1 * sigma_for(mz_, fewest_charges) / bin_mz_;
    centre_ = summit_.bin - slice_.first_bin;
    sigma_ = std::max(narrowest, widest / 2);
    for (int round = 0; round < 12; ++round) {
      const double foot = 3 * sigma_;
      floor_ = std::min(slice_.mean(centre_ - foot - 1 / bin_mz_, centre_ - foot),
                        slice_.mean(centre_ + foot, centre_ + foot + 1 / bin_mz_));
      const auto [sum, first, second] = slice_.moments(centre_, sigma_, floor_);
      const double variance = second / sum - square(first / sum);
      if (!(sum > 0 && variance > 0)) return false;
      const double next = std::sqrt(2 * variance);
      const double change = std::abs(first / sum) + std::abs(next - sigma_);
      centre_ += 1.5 * first / sum;
      sigma_ = next;
      if (sigma_ < narrowest || sigma_ > widest) return false;
      if (change < 0.003 * sigma_) break;
    }
    return std::abs(slice_.first_bin + centre_ - summit_.bin) < 2 * sigma_;
  }

  [[nodiscard]] bool stands_alone() const {
    const double own = slice_.mean(centre_ - sigma_, centre_ + sigma_);
    const int steps = static_cast<int>(1 / bin_mz_ / sigma_);
    for (int step = 0; step <= steps; ++step) {
      for (const double side : {-1.0, 1.0}) {
        const double at = centre_ + side * (3.5 + step) * sigma_;
        if (slice_.mean(at - sigma_, at + sigma_) > tallest_neighbour * own) return false;
      }
    }
    return true;
  }

  [[nodiscard]] Envelope measured() const {
    Envelope envelope{.peak_sigma_mz = peak_bins_ * bin_mz_ / fwhm_per_sigma};
    envelope.sigma_mz = std::sqrt(square(sigma_ * bin_mz_) - square(envelope.peak_sigma_mz));
    const double height =
        slice_.moments(centre_, sigma_, floor_)[0] / (sigma_ * std::sqrt(std::numbers::pi));
    double moment = 0;
    const std::size_t end =
        std::min<std::size_t>(slice_.ions.size(), rounded_count(centre_ + 3 * sigma_));
    for (std::size_t i = rounded_count(centre_ - 3 * sigma_); i < end; ++i) {
      const double offset = static_cast<double>(i) - centre_;
      const double level = slice_.ions[i] - floor_;
      envelope.ions += level;
      moment += level * offset;
      envelope.ripple.push_back({signal_.axes.mz_at(slice_.first_bin + static_cast<double>(i)),
                                 level - height * std::exp(-0.5 * square(offset / sigma_))});
    }
    // An envelope leans to the heavy side, but its feet may hold other ions.
    envelope.mz = signal_.axes.mz_at(slice_.first_bin + centre_ +
                                     std::clamp(moment / envelope.ions, 0.0, 0.15 * sigma_));
    envelope.snr = envelope.ions / std::sqrt(envelope.ions + 12 * sigma_ * floor_);
    return envelope;
  }

  // Demultiplexing leaves a little of a broad signal at other arrival times.
  [[nodiscard]] bool is_ghost(const Envelope& envelope) const {
    constexpr double largest_ghost = 0.3;
    const double middle = slice_.first_bin + centre_;
    return envelope.counts <
           largest_ghost * signal_.undecoded_between(middle - 2.5 * sigma_, middle + 2.5 * sigma_);
  }

  void trace_arrival(Envelope& envelope) const {
    const auto level = [&](std::uint32_t scan) {
      return signal_.sums.sum_near(scan, slice_.first_bin + centre_, 2.5 * sigma_);
    };
    const std::uint32_t top = summit_.scan;
    const std::uint32_t reach = rounded_count(10 * signal_.widths.scans_at(top));
    const double low = 0.04 * (level(top - 1) + level(top) + level(top + 1));
    std::uint32_t first = top;
    std::uint32_t last = top;
    while (first > 1 && first + reach > top && level(first) + level(first - 1) > low) --first;
    while (last < top + reach && level(last) + level(last + 1) > low) ++last;
    envelope.first_scan = first;
    envelope.last_scan = last;
    double tallest = 0;
    for (std::uint32_t scan = first; scan <= last; ++scan) {
      envelope.counts += level(scan);
      const double smoothed = level(scan - 1) + 2 * level(scan) + level(scan + 1);
      if (smoothed > tallest) envelope.scan = scan;
      tallest = std::max(tallest, smoothed);
    }
  }

  const Signal& signal_;
  const Summit& summit_;
  double mz_;
  double bin_mz_;
  double peak_bins_;
  Slice slice_;
  /// In bins of the slice.
  double centre_ = 0;
  double sigma_ = 0;
  double floor_ = 0;
};

}  // namespace

bool Envelope::holds(double at_mz, double at_scan) const {
  return std::abs(at_mz - mz) < 3.5 * sigma_mz && at_scan >= first_scan && at_scan <= last_scan;
}

std::vector<Envelope> find_envelopes(const Signal& signal) {
  std::vector<Envelope> envelopes;
  std::vector<Summit> wide = signal.summits;
  std::ranges::sort(wide, {}, &Summit::bin);
  ReadAhead ahead(signal.sums);
  std::erase_if(wide, [&](const Summit& summit) {
    if (signal.axes.mz_at(summit.bin) >= lowest_mz) ahead.reach(summit.bin);
    return !EnvelopeFinder(signal, summit).could_be_one();
  });
  std::ranges::stable_sort(wide, std::greater{}, &Summit::height);
  for (const Summit& summit : wide) {
    const auto is_known = [&](double mz) {
      return std::ranges::any_of(
          envelopes, [&](const Envelope& envelope) { return envelope.holds(mz, summit.scan); });
    };
    if (is_known(signal.axes.mz_at(summit.bin))) continue;
    auto envelope = EnvelopeFinder(signal, summit).find();
    if (envelope && !is_known(envelope->mz)) envelopes.push_back(std::move(*envelope));
  }
  return envelopes;
}

}  // namespace driftd
