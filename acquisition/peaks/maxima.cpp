#include "acquisition/peaks/maxima.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>

#include "acquisition/frame/scanning.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The signal is binned into cells of about half a peak's width each way, and smoothed with the
// weights 1 2 1. That is close to a matched filter. Only the tiles that hold enough are smoothed.
constexpr int tile_cells = 16;
constexpr int strip_tiles = 128;
// A strip repeats one tile of each neighbour, and has one more on each side that stays empty.
constexpr int row_tiles = strip_tiles + 4;

struct CellRow {
  std::array<float, row_tiles * tile_cells> cells{};
  /// For raw cells, the highest of each tile. For smoothed ones, how many could be maxima.
  std::array<float, row_tiles> tiles{};
  /// The tiles that hold anything.
  std::array<std::uint32_t, row_tiles + 1> list{};
  std::size_t count = 0;
  float highest = 0;

  [[nodiscard]] std::span<const std::uint32_t> used() const { return {list.data(), count}; }
  void clear() {
    for (const std::uint32_t tile : used()) {
      std::fill_n(&cells[tile * tile_cells], tile_cells, 0.0F);
      tiles[tile] = 0;
    }
    count = 0;
    highest = 0;
  }
};

struct Binning {
  /// In scans and bins.
  int cell_scans = 1;
  int cell_bins = 1;
  /// Where the first cell begins, at or before 0.
  int first_scan = 0;
  int first_bin = 0;
  /// Turns a smoothed cell into the ions of a peak.
  float ions_per_level = 1;
};

Binning binning_of(const Signal& signal) {
  Binning binning{static_cast<int>(std::max(1U, rounded_count(signal.widths.scans / 1.75))),
                  static_cast<int>(std::max(1U, rounded_count(signal.widths.bins / 1.75)))};
  // Cells are laid out from the tallest point, so that a shifted signal gives the same maxima.
  const Sums& sums = signal.sums;
  const auto top = indices_reaching(sums.values, largest_of(sums.values)).front();
  const auto scan = std::ranges::upper_bound(sums.starts, top) - sums.starts.begin() - 1;
  binning.first_scan = static_cast<int>(scan % binning.cell_scans) - binning.cell_scans;
  binning.first_bin = static_cast<int>(sums.bins[top] % static_cast<unsigned>(binning.cell_bins)) -
                      binning.cell_bins;
  const auto spread = [](double width, int cell) {
    return std::sqrt(2 * std::numbers::pi * (square(width / cell / fwhm_per_sigma) + 0.58)) / 4;
  };
  binning.ions_per_level =
      static_cast<float>(spread(signal.widths.scans, binning.cell_scans) *
                         spread(signal.widths.bins, binning.cell_bins) / signal.counts_per_ion);
  return binning;
}

/// Goes down one strip of m/z, and keeps its latest three rows of cells.
class StripScanner {
 public:
  StripScanner(const Signal& signal, const Binning& binning, std::size_t strip, double least_ions)
      : signal_(signal),
        sums_(signal.sums),
        binning_(binning),
        origin_(binning.first_bin + (static_cast<std::int64_t>(strip) * strip_tiles - 2) *
                                        tile_cells * binning.cell_bins),
        least_level_(static_cast<float>(least_ions) / binning.ions_per_level) {}

  void scan(std::vector<Apex>& found) {
    const int rows =
        (static_cast<int>(sums_.scans()) - binning_.first_scan) / binning_.cell_scans + 1;
    for (int row = 0; row < rows + 2; ++row) {
      CellRow& newest = raw_[row % 3];
      load(row, newest);
      smooth(raw_[(row + 1) % 3], raw_[(row + 2) % 3], newest, smooth_[row % 3]);
      pick(smooth_[(row + 1) % 3], smooth_[(row + 2) % 3], smooth_[row % 3], row - 2, found);
    }
  }

 private:
  void load(int row, CellRow& raw) const {
    raw.clear();
    std::size_t count = 0;
    float highest = 0;
    const std::int64_t tile_bins = std::int64_t{tile_cells} * binning_.cell_bins;
    const auto first_bin =
        static_cast<std::uint32_t>(std::max<std::int64_t>(0, origin_ + tile_bins));
    const std::int64_t end_bin = origin_ + (row_tiles - 1) * tile_bins;
    const float per_bin = 1.0F / static_cast<float>(binning_.cell_bins);
    const int first = binning_.first_scan + row * binning_.cell_scans;
    const int end = std::min(first + binning_.cell_scans, static_cast<int>(sums_.scans()));
    for (auto scan = static_cast<std::uint32_t>(std::max(0, first)); static_cast<int>(scan) < end;
         ++scan) {
      const std::uint32_t last = sums_.starts[scan + 1];
      for (auto i = signal_.first_point(scan, first_bin); i < last && sums_.bins[i] < end_bin;
           ++i) {
        const auto cell = static_cast<std::uint32_t>(
            (static_cast<float>(sums_.bins[i] - origin_) + 0.5F) * per_bin);
        const float level = raw.cells[cell] += sums_.values[i];
        float& top = raw.tiles[cell / tile_cells];
        // Written without a branch on the data, which would be mispredicted.
        raw.list[count] = cell / tile_cells;
        count += static_cast<std::size_t>(top < std::min(level, 1e-30F));
        top = std::max(top, level);
        highest = std::max(highest, level);
      }
    }
    raw.count = count;
    raw.highest = highest;
  }

  void smooth(const CellRow& above, const CellRow& middle, const CellRow& below,
              CellRow& out) const {
    out.clear();
    if (4 * (above.highest + 2 * middle.highest + below.highest) < least_level_) return;
    std::array<float, row_tiles> bound{};
    for (int tile = 0; tile < row_tiles; ++tile)
      bound[tile] = above.tiles[tile] + 2 * middle.tiles[tile] + below.tiles[tile];
    for (int tile = 1; tile + 1 < row_tiles; ++tile) {
      if (3 * bound[tile] + std::max({bound[tile - 1], bound[tile], bound[tile + 1]}) <
          least_level_)
        continue;
      std::array<float, tile_cells + 2> down{};
      const int first = tile * tile_cells;
      for (int i = 0; i < tile_cells + 2; ++i)
        down[i] = above.cells[first + i - 1] + 2 * middle.cells[first + i - 1] +
                  below.cells[first + i - 1];
      int reaching = 0;
      for (int i = 0; i < tile_cells; ++i) {
        const float level = down[i] + 2 * down[i + 1] + down[i + 2];
        out.cells[first + i] = level;
        reaching += static_cast<int>(level >= least_level_);
      }
      out.tiles[tile] = static_cast<float>(reaching);
      out.list[out.count++] = static_cast<std::uint32_t>(tile);
    }
  }

  void pick(const CellRow& above, const CellRow& middle, const CellRow& below, int row,
            std::vector<Apex>& found) const {
    for (const std::uint32_t used : middle.used()) {
      const auto tile = static_cast<int>(used);
      if (middle.tiles[used] == 0 || tile < 2 || tile >= row_tiles - 2) continue;
      std::array<int, tile_cells> tops{};
      for (int k = 0, i = tile * tile_cells; k < tile_cells; ++k, ++i) {
        // A tie goes to the earlier cell.
        const float before = std::max(std::max(above.cells[i - 1], above.cells[i]),
                                      std::max(above.cells[i + 1], middle.cells[i - 1]));
        const float after = std::max(std::max(below.cells[i - 1], below.cells[i]),
                                     std::max(below.cells[i + 1], middle.cells[i + 1]));
        tops[k] = static_cast<int>(middle.cells[i] > before) &
                  static_cast<int>(middle.cells[i] >= std::max(after, least_level_));
      }
      for (int k = 0, i = tile * tile_cells; k < tile_cells; ++k, ++i) {
        if (tops[k] == 0) continue;
        const float top = middle.cells[i];
        const auto centre = [top](int cell, float before, float after, int size) {
          const double vertex = (after - before) / (2 * (2 * top - before - after));
          return (cell + vertex + 0.5) * size - 0.5;
        };
        found.push_back(
            {static_cast<float>(binning_.first_scan +
                                centre(row, above.cells[i], below.cells[i], binning_.cell_scans)),
             static_cast<float>(static_cast<double>(origin_) + centre(i, middle.cells[i - 1],
                                                                      middle.cells[i + 1],
                                                                      binning_.cell_bins)),
             top * binning_.ions_per_level});
      }
    }
  }

  const Signal& signal_;
  const Sums& sums_;
  Binning binning_;
  /// The bin at which a row begins.
  std::int64_t origin_;
  float least_level_;
  std::array<CellRow, 3> raw_;
  std::array<CellRow, 3> smooth_;
};

}  // namespace

std::vector<Apex> find_maxima(const Signal& signal, double least_ions, Workers& workers) {
  if (!(largest_of(signal.sums.values) > 0)) return {};
  const Binning binning = binning_of(signal);
  const std::size_t cells = signal.sums.end_bin() / static_cast<std::size_t>(binning.cell_bins) + 2;
  std::vector<std::vector<Apex>> strips(cells / (std::size_t{strip_tiles} * tile_cells) + 1);
  workers.for_each(strips.size(), [&](std::size_t strip, std::size_t /*thread*/) {
    std::vector<Apex> found;
    StripScanner(signal, binning, strip, least_ions).scan(found);
    std::ranges::stable_sort(found, {}, &Apex::bin);
    strips[strip] = std::move(found);
  });
  std::vector<Apex> maxima;
  for (const auto& strip : strips) maxima.insert(maxima.end(), strip.begin(), strip.end());
  return maxima;
}

}  // namespace driftd
