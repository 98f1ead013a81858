#include "acquisition/frame/sparse_scans.hpp"

#include <algorithm>
#include <numeric>

#include "acquisition/frame/scanning.hpp"
#include "acquisition/support/error.hpp"

namespace driftd {
namespace {

std::uint32_t plus(std::uint32_t a, std::uint32_t b) {
  return a + std::min(b, UINT32_MAX - a);
}

float plus(float a, std::uint32_t b) {
  return a + static_cast<float>(b);
}

template <class Value>
SparseScans<Value> merged(const SparseScans<Value>& a, const Counts& b) {
  if (b.scans() == 0) return a;
  if (a.scans() != 0 && a.scans() != b.scans())
    fail(Fault::invalid_frame, "frames of ", a.scans(), " and ", b.scans(), " scans have no sum");
  if (a.scans() == 0) return {b.starts, b.bins, {b.values.begin(), b.values.end()}};
  SparseScans<Value> sum;
  sum.bins.resize(a.points() + b.points());
  sum.values.resize(sum.bins.size());
  std::uint32_t out = 0;
  for (std::uint32_t scan = 0; scan < b.scans(); ++scan) {
    std::uint32_t i = a.starts[scan];
    std::uint32_t j = b.starts[scan];
    const std::uint32_t a_end = a.starts[scan + 1];
    const std::uint32_t b_end = b.starts[scan + 1];
    for (; i < a_end && j < b_end; ++out) {
      // Noise interleaves at random, so arithmetic beats a three-way branch.
      const auto from_a = static_cast<std::uint32_t>(a.bins[i] <= b.bins[j]);
      const auto from_b = static_cast<std::uint32_t>(b.bins[j] <= a.bins[i]);
      sum.bins[out] = std::min(a.bins[i], b.bins[j]);
      sum.values[out] = plus(a.values[i] * static_cast<Value>(from_a), b.values[j] * from_b);
      i += from_a;
      j += from_b;
    }
    for (; i < a_end; ++i, ++out) {
      sum.bins[out] = a.bins[i];
      sum.values[out] = a.values[i];
    }
    for (; j < b_end; ++j, ++out) {
      sum.bins[out] = b.bins[j];
      sum.values[out] = static_cast<Value>(b.values[j]);
    }
    sum.starts.push_back(out);
  }
  sum.bins.resize(out);
  sum.values.resize(out);
  return sum;
}

}  // namespace

Counts counts_from_ordered(std::uint32_t scans, std::span<const std::vector<Cell>> parts) {
  Counts counts;
  counts.starts.assign(std::size_t{scans} + 1, 0);
  for (const auto& cells : parts) {
    for (const Cell& cell : cells) {
      if (cell.scan >= scans)
        fail(Fault::invalid_frame, "a point lies in scan ", cell.scan, " of ", scans, " scans");
      ++counts.starts[cell.scan + 1];
    }
  }
  std::partial_sum(counts.starts.begin(), counts.starts.end(), counts.starts.begin());
  counts.bins.resize(counts.starts.back());
  counts.values.resize(counts.starts.back());
  std::vector<std::uint32_t> next = counts.starts;
  for (const auto& cells : parts) {
    for (const Cell& cell : cells) {
      const std::uint32_t at = next[cell.scan]++;
      counts.bins[at] = cell.bin;
      counts.values[at] = cell.value;
    }
  }
  return counts;
}

Counts counts_from_cells(std::uint32_t scans, std::vector<Cell> cells) {
  const auto key = [](const Cell& cell) { return std::uint64_t{cell.scan} << 32U | cell.bin; };
  std::ranges::sort(cells, {}, key);
  std::size_t kept = 0;
  for (const Cell& cell : cells) {
    if (cell.value == 0) continue;
    if (kept > 0 && key(cells[kept - 1]) == key(cell)) {
      cells[kept - 1].value = plus(cells[kept - 1].value, cell.value);
    } else {
      cells[kept++] = cell;
    }
  }
  cells.resize(kept);
  return counts_from_ordered(scans, {&cells, 1});
}

Counts sum_of(const Counts& a, const Counts& b) {
  return merged(a, b);
}

Sums sum_of(const Sums& a, const Counts& b) {
  return merged(a, b);
}

std::uint32_t tallest(const Counts& counts) {
  return largest_of(counts.values);
}

}  // namespace driftd
