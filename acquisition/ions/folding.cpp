#include "acquisition/ions/folding.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace driftd {
namespace {

// The flanks of a clipped isotope are intact, and their ratio to the weaker isotopes holds across
// its top too. This needs no guess at the ion's formula.
double flank_ratio(const Peak& peak, const Folded& weaker) {
  double own = 0;
  double theirs = 0;
  int row = weaker.first_row;
  for (const double level : weaker.distribution.levels) {
    if (!peak.clipped_at(row)) {
      own += peak.level(row);
      theirs += level;
    }
    ++row;
  }
  return theirs > 0 ? own / theirs : 0;
}

double counts_within(const Peak& peak, const Peak& extent) {
  double sum = 0;
  for (int row = extent.first_own_row; row <= extent.last_own_row; ++row) sum += peak.level(row);
  return sum;
}

}  // namespace

Folded fold(const Envelope& peaks, const Peak& extent, bool repair, double variance_per_count) {
  std::vector<std::size_t> order(peaks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(
      order, {}, [&](std::size_t i) { return std::tuple(peaks[i]->clipped(), peaks[i]->area, i); });
  const std::size_t rows = extent.profile.size();
  Folded folded{extent.first_row,
                {std::vector<double>(rows), std::vector(rows, variance_per_count)},
                std::vector<float>(peaks.size())};
  auto& [levels, variances] = folded.distribution;
  for (const std::size_t index : order) {
    const Peak& peak = *peaks[index];
    const double ratio = repair && peak.clipped() ? flank_ratio(peak, folded) : 0;
    // A weaker peak's own stretch may hold other conformers too.
    double area = peak.area * counts_within(peak, extent) / counts_within(peak, peak);
    for (std::size_t i = 0; i < rows; ++i) {
      const int row = folded.first_row + static_cast<int>(i);
      const double seen = peak.level(row);
      if (ratio > 0 && peak.clipped_at(row)) {
        // Scaling up what the others saw scales their noise with it.
        if (extent.owns(row)) area += ratio * levels[i] - seen;
        levels[i] *= 1 + ratio;
        variances[i] *= 1 + ratio;
      } else if (seen > 0) {
        variances[i] = (variances[i] * levels[i] + variance_per_count * seen) / (levels[i] + seen);
        levels[i] += seen;
      }
    }
    folded.areas[index] = static_cast<float>(area);
  }
  return folded;
}

Distribution own_rows(const Folded& folded, const Peak& extent) {
  Distribution own = folded.distribution;
  for (std::size_t i = 0; i < own.levels.size(); ++i) {
    if (!extent.owns(folded.first_row + static_cast<double>(i))) own.levels[i] = 0;
  }
  return own;
}

}  // namespace driftd
