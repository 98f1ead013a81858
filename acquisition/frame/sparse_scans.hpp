#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <type_traits>
#include <vector>

namespace driftd {

/// The filled cells of a scan by bin grid, scan after scan, with bins rising within a scan.
template <class Value>
struct SparseScans {
  /// Scan s owns the points from starts[s] up to starts[s + 1].
  std::vector<std::uint32_t> starts{0};
  std::vector<std::uint32_t> bins;
  std::vector<Value> values;

  [[nodiscard]] std::uint32_t scans() const {
    return static_cast<std::uint32_t>(starts.size() - 1);
  }
  [[nodiscard]] std::size_t points() const { return bins.size(); }

  /// The bin after the highest filled one.
  [[nodiscard]] std::uint32_t end_bin() const {
    std::uint32_t end = 0;
    for (const std::uint32_t start : starts) {
      if (start > 0 && bins[start - 1] >= end) end = bins[start - 1] + 1;
    }
    return end;
  }

  /// Appends a point to the scan being built.
  void push(std::uint32_t bin, Value value) {
    bins.push_back(bin);
    values.push_back(value);
  }
  void end_scan() { starts.push_back(static_cast<std::uint32_t>(bins.size())); }
  /// Adds empty scans until there are so many.
  void extend_to(std::uint32_t count) {
    while (scans() < count) end_scan();
  }

  /// The first point of `scan` at or above `bin`, or the end of the scan.
  [[nodiscard]] std::uint32_t find(std::uint32_t scan, std::uint32_t bin) const {
    std::uint32_t first = starts[scan];
    std::uint32_t length = starts[scan + 1] - first;
    if (length == 0) return first;
    // Written without a branch on the data, which std::lower_bound would mispredict.
    while (length > 1) {
      const std::uint32_t half = length / 2;
      first += half * static_cast<std::uint32_t>(bins[first + half - 1] < bin);
      length -= half;
    }
    return first + static_cast<std::uint32_t>(bins[first] < bin);
  }

  /// The sum of one scan over the bins within `radius` of `bin`.
  [[nodiscard]] double sum_near(std::uint32_t scan, std::uint32_t bin, std::uint32_t radius) const {
    double sum = 0;
    for (auto i = find(scan, bin > radius ? bin - radius : 0);
         i < starts[scan + 1] && bins[i] <= bin + radius; ++i) {
      sum += static_cast<double>(values[i]);
    }
    return sum;
  }

  [[nodiscard]] double total() const {
    // Whole numbers add in any order, so that sum vectorises.
    using Sum = std::conditional_t<std::is_integral_v<Value>, std::uint64_t, double>;
    return static_cast<double>(std::accumulate(values.begin(), values.end(), Sum{0}));
  }

  bool operator==(const SparseScans&) const = default;
};

/// Digitizer counts, as acquired or as decoded.
using Counts = SparseScans<std::uint32_t>;

/// Counts summed over any number of frames, which would overflow an integer.
using Sums = SparseScans<float>;

/// One cell of a frame.
struct Cell {
  std::uint32_t scan = 0;
  std::uint32_t bin = 0;
  std::uint32_t value = 0;
};

/// Orders cells by scan. Part after part, a scan's cells must come with rising bins, each once.
/// This and the next throw an invalid_frame Error for a cell beyond the scans.
Counts counts_from_ordered(std::uint32_t scans, std::span<const std::vector<Cell>> parts);

/// Takes cells in any order and adds up those that coincide.
Counts counts_from_cells(std::uint32_t scans, std::vector<Cell> cells);

/// The cell-by-cell sum. An operand without scans counts as empty; otherwise the scans must agree.
/// Integer sums stop at the type's largest value.
Counts sum_of(const Counts& a, const Counts& b);
Sums sum_of(const Sums& a, const Counts& b);

/// The largest value, or zero.
std::uint32_t tallest(const Counts& counts);

/// The nearest count to `value`, within the type's range.
inline std::uint32_t rounded_count(double value) {
  if (value >= UINT32_MAX) return UINT32_MAX;
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): positive only, and lround is a library call.
  return value > 0 ? static_cast<std::uint32_t>(value + 0.5) : 0;
}

}  // namespace driftd
