#include "acquisition/peaks/ridges.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "acquisition/peaks/constants.hpp"

namespace driftd {
namespace {

// They lie beyond most ions' own isotopes.
constexpr std::array apart_da{-7, -6, -5, -4, -3, 4, 5, 6, 7, 8};

/// For each whole mass, where the search among the maxima begins. They only move up.
using Cursors = std::array<std::size_t, apart_da.size()>;

Ridge ridge_from(const Signal& signal, std::span<const Apex> maxima, std::size_t index,
                 double apart_mz, Cursors& cursors, bool near) {
  const Apex& own = maxima[index];
  const double mz = signal.axes.mz_at(own.bin);
  // Flight time against m/z, as a parabola.
  const double above = signal.bin_beside(own.bin, mz, 6) - own.bin;
  const double below = signal.bin_beside(own.bin, mz, -6) - own.bin;
  const auto reach_bins = static_cast<float>(model::ridge_widths * signal.widths.bins_at(own.bin));
  const auto reach_scans =
      static_cast<float>(1.5 * model::ridge_widths * signal.widths.scans_at(own.scan));
  std::array<float, apart_da.size()> tallest{};
  Ridge ridge;
  for (std::size_t k = 0; k < apart_da.size(); ++k) {
    const double sixes = (apart_da[k] * whole_mass_da + apart_mz) / 6;
    const auto bin =
        static_cast<float>(own.bin + sixes * ((above - below) + sixes * (above + below)) / 2);
    std::size_t& first = cursors[k];
    if (!near)
      first = static_cast<std::size_t>(
          std::ranges::lower_bound(maxima, bin - reach_bins, {}, &Apex::bin) - maxima.begin());
    while (first < maxima.size() && maxima[first].bin < bin - reach_bins) ++first;
    for (std::size_t i = first; i < maxima.size() && maxima[i].bin < bin + reach_bins; ++i)
      tallest[k] = std::max(tallest[k],
                            std::abs(maxima[i].scan - own.scan) < reach_scans ? maxima[i].ions : 0);
    ridge.filled += tallest[k] > own.ions / 10 ? 1.0F / apart_da.size() : 0;
  }
  // Counting has no branch to mispredict, which for so few values beats sorting them.
  for (const float level : tallest) {
    const auto reaching =
        std::ranges::count_if(tallest, [level](float other) { return other >= level; });
    ridge.ions = std::max(ridge.ions, 2 * reaching >= std::ssize(tallest) ? level : 0);
  }
  return ridge;
}

}  // namespace

Ridge ridge_at(const Signal& signal, std::span<const Apex> maxima, std::size_t index,
               double apart_mz) {
  Cursors cursors{};
  return ridge_from(signal, maxima, index, apart_mz, cursors, false);
}

std::vector<Ridge> ridges_of(const Signal& signal, std::span<const Apex> maxima, Workers& workers) {
  std::vector<Ridge> ridges(maxima.size());
  workers.for_ranges(maxima.size(), 1024, [&](std::size_t first, std::size_t end) {
    Cursors cursors{};
    for (std::size_t i = first; i < end; ++i)
      ridges[i] = ridge_from(signal, maxima, i, 0, cursors, i > first);
  });
  return ridges;
}

}  // namespace driftd
