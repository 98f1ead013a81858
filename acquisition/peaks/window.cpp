#include "acquisition/peaks/window.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <numeric>

#include "acquisition/peaks/constants.hpp"
#include "acquisition/support/densities.hpp"
#include "acquisition/support/four.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// In standard deviations: how far the filter reaches, where the flanks lie, and the window's reach.
constexpr double core_reach = 2.3;
constexpr float flank_from = 2.8F;
constexpr float flank_to = 5.2F;
constexpr double window_reach = 6;

}  // namespace

double PeakReading::under(double ridge) const {
  return std::min(ridge, model::unseen_ridge_ions + model::ridge_over_flanks * background);
}

double PeakReading::above(double ridge) const {
  return ions - std::max(0.0, model::ridge_share * under(ridge) - background);
}

double PeakReading::noise_variance(double ridge) const {
  ridge = under(ridge);
  return 1 + std::max(1.5 * background + square(model::background_scatter * background),
                      model::ridge_share * ridge + square(model::ridge_scatter * ridge));
}

SpectrumWindow::SpectrumWindow(const Signal& signal, double bin, double scan, double sigma_bins,
                               double sigma_scans)
    : cell_bins_(std::ceil(2 * window_reach * sigma_bins / (most_cells - 2))),
      sigma_cells_(sigma_bins / cell_bins_) {
  const std::uint32_t first = rounded_count(bin - window_reach * sigma_bins);
  cells_ = std::min(most_cells, static_cast<int>(2 * window_reach * sigma_cells_) + 2);
  first_bin_ = first + (cell_bins_ - 1) / 2;
  const Range scans = signal.scans_near(scan, core_reach * sigma_scans);
  // For each scan, the weights of its counts in the levels and in the moments.
  boost::container::small_vector<std::pair<float, float>, 16> weights;
  const double per_scan = 1 / sigma_scans;
  const double per_count = 1 / signal.counts_per_ion;
  for (std::uint32_t row = scans.first; row < scans.end; ++row) {
    const double offset = (row - scan) * per_scan;
    const double weight = bell(offset) * per_count;
    weights.emplace_back(weight, weight * offset);
  }
  // Dividing by the bins of a cell, as a product in fixed point.
  const auto per_bin = static_cast<std::uint64_t>(0x1p40 / cell_bins_) + 1;
  signal.sums.for_each(scans, {first, rounded_count(first + cells_ * cell_bins_)},
                       [&](std::uint32_t row, std::uint32_t offset, float counts) {
                         const std::uint64_t cell = offset * per_bin >> 40U;
                         levels_[cell] += weights[row].first * counts;
                         moments_[cell] += weights[row].second * counts;
                       });
  levels_[cells_] = moments_[cells_] = 0;
  saturated_ = signal.saturated.sum(signal.scans_near(scan, sigma_scans + 0.5),
                                    Range::around(bin, 1.5 * sigma_bins + 0.5)) > 0 &&
               std::reduce(levels_.begin(), levels_.end()) >= model::fewest_saturating_ions;
}

PeakReading SpectrumWindow::read(double bin) const {
  const auto per_cell = static_cast<float>(1 / sigma_cells_);
  Four offsets =
      (Four{0, 1, 2, 3} - static_cast<float>((bin - first_bin_) / cell_bins_)) * per_cell;
  // The filter's weights and what they pass, and the levels and the cells of each flank.
  std::array<Four, 8> sums{};
  for (int cell = 0; cell < cells_; cell += 4, offsets += 4 * per_cell) {
    const Four levels = load_four(&levels_[cell]);
    const Four squares = offsets * offsets;
    // Within a hundredth of a Gaussian.
    Four weight = squares < flank_from * flank_from ? 1 - squares / 32.6F : Four{};
    for (int round = 0; round < 4; ++round) weight *= weight;
    const FourInts beside = (squares >= flank_from * flank_from) & (squares < flank_to * flank_to) &
                            (FourInts{0, 1, 2, 3} < cells_ - cell);
    const Four flank = beside ? Four{} + 1 : Four{};
    const Four above = offsets > 0 ? flank : Four{};
    sums[0] += weight;
    sums[1] += weight * levels;
    sums[2] += weight * offsets * levels;
    sums[3] += weight * load_four(&moments_[cell]);
    sums[4] += (flank - above) * levels;
    sums[5] += above * levels;
    sums[6] += flank - above;
    sums[7] += above;
  }
  const double weights = sum_of_four(sums[0]);
  const double sum = sum_of_four(sums[1]);
  const double across = sum_of_four(sums[2]);
  const double down = sum_of_four(sums[3]);
  // A filter of a peak's own shape passes half of its ions.
  const auto level_of = [&](std::size_t side) {
    return 2 * weights * sum_of_four(sums.at(4 + side)) /
           std::max(1.0F, sum_of_four(sums.at(6 + side)));
  };
  const auto [lower, higher] = std::minmax({level_of(0), level_of(1)});
  // The mean of the two sides, unless another peak lifts one of them.
  const double background = saturated_ ? 0 : (lower + std::min(higher, 2 * lower + 3)) / 2;
  const double ions = 2 * sum - background;
  const double per_moment = 4 / std::max(ions, 1.0);
  return {ions, background, std::clamp(across * per_moment, -3.0, 3.0),
          std::clamp(down * per_moment, -3.0, 3.0)};
}

}  // namespace driftd
