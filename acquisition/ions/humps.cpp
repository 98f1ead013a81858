#include "acquisition/ions/humps.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

#include "acquisition/frame/detector.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

constexpr double lowest_mz = 400;
constexpr int fewest_charges = 4;
constexpr double fewest_ions = 30;
constexpr double least_hump_snr = 4;
// Nothing within a whole mass of a hump's feet may reach this part of it.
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
    const auto at = [&](double place) {
      return ions.begin() + std::min<std::ptrdiff_t>(std::ssize(ions), rounded_count(place));
    };
    return std::accumulate(at(from), at(to), 0.0) / (to - from);
  }
};

class HumpFinder {
 public:
  HumpFinder(const Scene& scene, const Summit& summit)
      : scene_(scene),
        summit_(summit),
        mz_(scene.axes.mz_at(summit.bin)),
        bin_mz_(scene.axes.mz_at(summit.bin + 1.0) - mz_),
        peak_bins_(scene.fwhm_bins_at(summit.bin)),
        row_(1.0 * summit.scan / scene.scale.scan_step) {}

  std::optional<Hump> find() {
    if (mz_ < lowest_mz || !(bin_mz_ > 1e-4 * sigma_for(mz_, fewest_charges)) || bin_mz_ < 1e-4 ||
        !is_wide())
      return std::nullopt;
    cut_slice();
    if (!fit() || !stands_alone()) return std::nullopt;
    Hump hump = measured();
    if (hump.ions < fewest_ions || !(hump.snr >= least_hump_snr)) return std::nullopt;
    trace_arrival(hump);
    if (is_ghost(hump)) return std::nullopt;
    return hump;
  }

 private:
  // Most summits are single isotopes, and have next to nothing on one side or the other.
  [[nodiscard]] bool is_wide() const {
    const auto level = [&](double widths) {
      return scene_.ions_at(summit_.bin + widths * peak_bins_, row_);
    };
    const double top = level(0);
    if (top < fewest_ions / 10) return false;
    const double before = level(-1.5) + level(-3);
    if (before < 0.1 * top) return false;
    const double after = level(1.5) + level(3);
    return after > 0.1 * top && before + after > 0.6 * top;
  }

  void cut_slice() {
    const std::uint32_t reach = rounded_count((4 * sigma_for(mz_, fewest_charges) + 1.2) / bin_mz_);
    slice_.first_bin = summit_.bin - std::min(summit_.bin, reach);
    slice_.ions.assign(summit_.bin + reach + 1 - slice_.first_bin, 0);
    const Sums& sums = scene_.sums;
    const std::uint32_t scans =
        rounded_count(scene_.scale.fwhm_rows_at(row_) * scene_.scale.scan_step);
    for (std::uint32_t scan = summit_.scan - std::min(summit_.scan, scans);
         scan < std::min(sums.scans(), summit_.scan + scans + 1); ++scan) {
      for (auto i = sums.find(scan, slice_.first_bin);
           i < sums.starts[scan + 1] && sums.bins[i] <= summit_.bin + reach; ++i) {
        slice_.ions[sums.bins[i] - slice_.first_bin] +=
            sums.values[i] / scene_.scale.variance_per_count;
      }
    }
  }

  // Adaptive moments, over the mean level of the lower side.
  bool fit() {
    const double narrowest = std::max(peak_bins_, sigma_for(mz_, most_hump_charges) / bin_mz_);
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

  [[nodiscard]] Hump measured() const {
    Hump hump{.peak_sigma_mz = peak_bins_ * bin_mz_ / fwhm_per_sigma};
    hump.sigma_mz = std::sqrt(square(sigma_ * bin_mz_) - square(hump.peak_sigma_mz));
    const double height =
        slice_.moments(centre_, sigma_, floor_)[0] / (sigma_ * std::sqrt(std::numbers::pi));
    double moment = 0;
    const std::size_t end =
        std::min<std::size_t>(slice_.ions.size(), rounded_count(centre_ + 3 * sigma_));
    for (std::size_t i = rounded_count(centre_ - 3 * sigma_); i < end; ++i) {
      const double offset = static_cast<double>(i) - centre_;
      const double level = slice_.ions[i] - floor_;
      hump.ions += level;
      moment += level * offset;
      hump.ripple.push_back({scene_.axes.mz_at(slice_.first_bin + static_cast<double>(i)),
                             level - height * std::exp(-0.5 * square(offset / sigma_))});
    }
    // An envelope leans to the heavy side, but its feet may hold other ions.
    hump.mz = scene_.axes.mz_at(slice_.first_bin + centre_ +
                                std::clamp(moment / hump.ions, 0.0, 0.15 * sigma_));
    hump.own_share = hump.ions / (hump.ions + 5 * sigma_ * floor_);
    hump.snr = hump.ions / std::sqrt(hump.ions + 12 * sigma_ * floor_);
    return hump;
  }

  // Demultiplexing leaves a little of a broad signal at other arrival times.
  [[nodiscard]] bool is_ghost(const Hump& hump) const {
    constexpr double largest_ghost = 0.3;
    const double middle = slice_.first_bin + centre_;
    const auto& levels = hump.distribution.levels;
    return std::accumulate(levels.begin(), levels.end(), 0.0) <
           largest_ghost * scene_.undecoded_between(middle - 2.5 * sigma_, middle + 2.5 * sigma_);
  }

  void trace_arrival(Hump& hump) const {
    const PeakScale& scale = scene_.scale;
    const auto level = [&](int row) {
      double sum = 0;
      const auto first = static_cast<std::uint32_t>(row) * scale.scan_step;
      for (std::uint32_t scan = first;
           scan < std::min(scene_.sums.scans(), first + scale.scan_step); ++scan) {
        sum += scene_.sums.sum_near(scan, rounded_count(slice_.first_bin + centre_),
                                    rounded_count(2.5 * sigma_));
      }
      return sum;
    };
    const int top = static_cast<int>(row_);
    const int reach = static_cast<int>(10 * scale.fwhm_rows_at(row_));
    const double low = 0.04 * (level(std::max(0, top - 1)) + level(top) + level(top + 1));
    int first = top;
    int last = top;
    while (first > std::max(1, top - reach) && level(first) + level(first - 1) > low) --first;
    while (last < top + reach && level(last) + level(last + 1) > low) ++last;
    hump.first_row = first;
    for (int row = first; row <= last; ++row) hump.distribution.levels.push_back(level(row));
    hump.distribution.variance_per_count.assign(hump.distribution.levels.size(),
                                                scale.variance_per_count);
  }

  const Scene& scene_;
  const Summit& summit_;
  double mz_;
  double bin_mz_;
  double peak_bins_;
  double row_;
  Slice slice_;
  /// In bins of the slice.
  double centre_ = 0;
  double sigma_ = 0;
  double floor_ = 0;
};

}  // namespace

bool Hump::holds(double at_mz, double row) const {
  return std::abs(at_mz - mz) < 3.5 * sigma_mz && row >= first_row &&
         row < first_row + static_cast<double>(distribution.levels.size());
}

std::vector<Hump> find_humps(const Scene& scene) {
  std::vector<Hump> humps;
  for (const Summit& summit : summits(scene.sums, 2 * scene.scale.variance_per_count)) {
    const double row = 1.0 * summit.scan / scene.scale.scan_step;
    const auto is_known = [&](double mz) {
      return std::ranges::any_of(humps, [&](const Hump& hump) { return hump.holds(mz, row); });
    };
    if (is_known(scene.axes.mz_at(summit.bin))) continue;
    auto hump = HumpFinder(scene, summit).find();
    if (hump && !is_known(hump->mz)) humps.push_back(std::move(*hump));
  }
  return humps;
}

}  // namespace driftd
