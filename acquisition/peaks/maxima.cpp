#include "acquisition/peaks/maxima.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "acquisition/support/four.hpp"
#include "acquisition/support/statistics.hpp"

namespace driftd {
namespace {

// The signal is binned into cells of about half a peak's width each way, and smoothed with the
// weights 1 2 1. That is close to a matched filter.

/// The cells of one m/z, over all arrival times. They have an empty margin at both ends.
struct CellRow {
  static constexpr std::uint32_t margin = 8;
  std::vector<float> cells;
  /// All cells outside these are empty.
  Range used{UINT32_MAX, 0};
  float total = 0;

  void clear() {
    if (used.first < used.end) std::fill(&cells[used.first], &cells[used.end], 0.0F);
    used = {UINT32_MAX, 0};
    total = 0;
  }
  void cover(Range more) {
    used = {std::min(used.first, more.first), std::max(used.end, more.end)};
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
  const Summit top = signal.summits.empty() ? Summit{} : signal.summits.front();
  binning.first_scan = static_cast<int>(top.scan) % binning.cell_scans - binning.cell_scans;
  binning.first_bin = static_cast<int>(top.bin) % binning.cell_bins - binning.cell_bins;
  const auto spread = [](double width, int cell) {
    return std::sqrt(2 * std::numbers::pi * (square(width / cell / fwhm_per_sigma) + 0.58)) / 4;
  };
  binning.ions_per_level =
      static_cast<float>(spread(signal.widths.scans, binning.cell_scans) *
                         spread(signal.widths.bins, binning.cell_bins) / signal.counts_per_ion);
  return binning;
}

/// Goes up through the columns, and keeps the latest rows of cells.
class MaximaScanner {
 public:
  MaximaScanner(const Columns& sums, const Binning& binning, double least_ions)
      : sums_(sums),
        binning_(binning),
        least_level_(static_cast<float>(least_ions) / binning.ions_per_level) {
    for (int scan = 0; scan < static_cast<int>(sums.scans()); ++scan)
      cell_of_scan_.push_back(CellRow::margin + (scan - binning.first_scan) / binning.cell_scans);
    const std::size_t cells = cell_of_scan_.back() + 2 * CellRow::margin;
    for (CellRow& row : raw_) row.cells.resize(cells);
    for (CellRow& row : smooth_) row.cells.resize(cells);
  }

  /// The maxima of the rows from `first` up to `end`.
  std::vector<Apex> scan(int first, int end) {
    // A maximum depends on two rows to each side.
    int row = first - 2;
    int clear_from = row;
    for (int column = std::max(0, first_bin_of(row)) / int{Columns::width}; row < end + 2;
         ++column) {
      // Once the latest rows are all empty, so is everything up to the next point.
      if (row >= clear_from && sums_.column(static_cast<std::size_t>(column)).empty()) {
        while (column * int{Columns::width} < first_bin_of(end + 2) &&
               sums_.column(static_cast<std::size_t>(column)).empty())
          ++column;
        row =
            std::max(row, (column * int{Columns::width} - binning_.first_bin) / binning_.cell_bins);
        if (row >= end + 2) break;
      }
      if (load(column, row)) clear_from = row + int{Columns::width} + 8;
      for (; row < end + 2 && first_bin_of(row + 1) <= (column + 1) * int{Columns::width}; ++row) {
        smooth(raw(row - 2), raw(row - 1), raw(row), smoothed(row - 1));
        raw(row - 2).clear();
        if (row >= first + 2) pick(row - 2);
      }
    }
    std::ranges::stable_sort(found_, {}, &Apex::bin);
    return std::move(found_);
  }

 private:
  [[nodiscard]] int first_bin_of(int row) const {
    return binning_.first_bin + row * binning_.cell_bins;
  }
  CellRow& raw(int row) { return raw_[static_cast<unsigned>(row) % raw_.size()]; }
  CellRow& smoothed(int row) { return smooth_[static_cast<unsigned>(row) % smooth_.size()]; }

  /// The column begins in `row`, or before the rows that matter. Returns whether it has points.
  bool load(int column, int row) {
    const auto points = sums_.column(static_cast<std::size_t>(column));
    if (points.empty()) return false;
    const PointPacking packing = sums_.packing();
    const Range used{cell_of_scan_[packing.cell(points.front()) / Columns::width],
                     cell_of_scan_[packing.cell(points.back()) / Columns::width] + 1};
    std::array<float*, Columns::width> cells{};
    std::array<CellRow*, Columns::width> rows{};
    for (std::uint32_t i = 0; i < Columns::width; ++i) {
      const int bin = static_cast<int>(column * Columns::width + i);
      while (first_bin_of(row + 1) <= bin) ++row;
      rows[i] = &raw(bin < first_bin_of(row) ? row - 1 : row);
      cells[i] = rows[i]->cells.data();
    }
    std::array<float, Columns::width> totals{};
    for (const Columns::Point point : points) {
      const std::uint32_t cell = packing.cell(point);
      const float counts = packing.counts(point);
      cells[cell % Columns::width][cell_of_scan_[cell / Columns::width]] += counts;
      totals[cell % Columns::width] += counts;
    }
    for (std::uint32_t i = 0; i < Columns::width; ++i) {
      if (totals[i] == 0) continue;
      rows[i]->total += totals[i];
      rows[i]->cover(used);
    }
    return true;
  }

  /// The total of `out` says whether any of its cells could be a maximum.
  void smooth(const CellRow& before, const CellRow& middle, const CellRow& after, CellRow& out) {
    out.clear();
    if (2 * (before.total + 2 * middle.total + after.total) < least_level_) return;
    for (const CellRow* row : {&before, &middle, &after}) out.cover(row->used);
    out.used = {(out.used.first - 1) / 4 * 4, (out.used.end + 4) / 4 * 4};
    const auto across = [&](std::uint32_t i) {
      const Four own = load_four(&middle.cells[i]);
      return load_four(&before.cells[i]) + load_four(&after.cells[i]) + (own + own);
    };
    Four last{};
    Four own = across(out.used.first);
    Four top{};
    for (std::uint32_t i = out.used.first, end = out.used.end; i < end; i += 4) {
      const Four next = across(i + 4);
      const Four level = __builtin_shufflevector(last, own, 3, 4, 5, 6) +
                         __builtin_shufflevector(own, next, 1, 2, 3, 4) + (own + own);
      store_four(&out.cells[i], level);
      top = level > top ? level : top;
      last = std::exchange(own, next);
    }
    out.total = std::max({top[0], top[1], top[2], top[3]});
  }

  void pick(int row) {
    const CellRow& own = smoothed(row);
    if (own.total < least_level_) return;
    const float* before = smoothed(row - 1).cells.data();
    const float* middle = own.cells.data();
    const float* after = smoothed(row + 1).cells.data();
    for (std::uint32_t four = own.used.first; four < own.used.end; four += 4) {
      const Four level = load_four(middle + four);
      if (!any_of_four(level >= least_level_)) continue;
      // A tie goes to the earlier cell.
      FourInts tops = (level >= least_level_) & (level > load_four(before + four)) &
                      (level >= load_four(after + four));
      for (const float* cells : {before, middle, after})
        tops &= (level > load_four(cells + four - 1)) & (level >= load_four(cells + four + 1));
      for (std::uint32_t i = four; any_of_four(tops); tops[i++ - four] = 0) {
        if (tops[i - four] == 0) continue;
        const auto centre = [top = middle[i]](double cell, float lower, float upper, int size) {
          return (cell + (upper - lower) / (2 * (2 * top - lower - upper)) + 0.5) * size - 0.5;
        };
        found_.push_back({static_cast<float>(binning_.first_scan +
                                             centre(1.0 * i - CellRow::margin, middle[i - 1],
                                                    middle[i + 1], binning_.cell_scans)),
                          static_cast<float>(binning_.first_bin +
                                             centre(row, before[i], after[i], binning_.cell_bins)),
                          middle[i] * binning_.ions_per_level});
      }
    }
  }

  const Columns& sums_;
  Binning binning_;
  float least_level_;
  std::vector<std::uint32_t> cell_of_scan_;
  std::array<CellRow, 2 * Columns::width> raw_;
  std::array<CellRow, 4> smooth_;
  std::vector<Apex> found_;
};

}  // namespace

std::vector<Apex> find_maxima(const Signal& signal, double least_ions, Workers& workers) {
  if (signal.sums.scans() == 0) return {};
  constexpr std::size_t task_rows = 8192;
  const Binning binning = binning_of(signal);
  const std::size_t rows = signal.sums.bins() / static_cast<std::size_t>(binning.cell_bins) + 2;
  std::vector<std::vector<Apex>> parts(rows / task_rows + 1);
  workers.for_ranges(rows, task_rows, [&](std::size_t first, std::size_t end) {
    parts[first / task_rows] = MaximaScanner(signal.sums, binning, least_ions)
                                   .scan(static_cast<int>(first), static_cast<int>(end));
  });
  std::vector<Apex> maxima;
  for (const auto& part : parts) maxima.insert(maxima.end(), part.begin(), part.end());
  return maxima;
}

}  // namespace driftd
