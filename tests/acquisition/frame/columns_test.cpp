#include "acquisition/frame/columns.hpp"

#include "tests/support/harness/properties.hpp"

namespace driftd::test {
namespace {

/// It may be empty, or reach beyond the end.
Range any_range(std::uint32_t end) {
  const std::uint32_t first = between(0U, end + 2);
  return {first, first + between(0U, end + 2)};
}

/// Few bins, so that most windows hold points.
Counts dense_counts() {
  const std::uint32_t scans = between(1U, 40U);
  const std::uint32_t bins = between(1U, 2U << between(1U, 14U));
  std::vector<Cell> cells(between<std::size_t>(0, 600));
  for (Cell& cell : cells) cell = {between(0U, scans), between(0U, bins), between(1U, 1000U)};
  return counts_from_cells(scans, std::move(cells));
}

TEST(Columns, PackedCountsLoseFarLessThanTheirNoise) {
  for (const auto& [scans, error] : {std::pair{500U, 3.1e-5}, {16'000U, 1e-3}, {max_scans, 0.02}}) {
    const std::uint32_t last_cell = scans * Columns::width;
    const PointPacking packing(last_cell);
    for (int power = -10; power < 100; ++power) {
      const auto counts = static_cast<float>(std::pow(1.37, power));
      const std::uint32_t word = packing.pack(last_cell, counts);
      EXPECT_EQ(packing.cell(word), last_cell);
      EXPECT_NEAR(packing.counts(word) / counts, 1, error) << counts;
    }
  }
}

TEST(Columns, AWindowHoldsTheFramesOwnCounts) {
  EXPECT_TRUE(holds_for_all([] {
    const Counts counts = dense_counts();
    const Range scans = any_range(counts.scans());
    const Range bins = any_range(counts.end_bin());
    std::vector<float> expected(scans.size());
    double total = 0;
    for (std::uint32_t scan = scans.first; scan < std::min(scans.end, counts.scans()); ++scan) {
      for (auto i = counts.find(scan, bins.first); i < counts.find(scan, bins.end); ++i) {
        expected[scan - scans.first] += static_cast<float>(counts.values[i]);
        total += counts.values[i];
      }
    }
    const Columns columns(counts);
    RC_ASSERT(columns.points() == counts.points());
    RC_ASSERT(columns.by_scan(scans, bins) == expected);
    RC_ASSERT(columns.sum(scans, bins) == total);
  }));
}

TEST(Columns, HaveTheFramesSummitsAndTallCells) {
  EXPECT_TRUE(holds_for_all([] {
    const Counts counts = dense_counts();
    const Columns columns(counts);
    const std::uint32_t level = between(1U, 1000U);
    const auto ours = columns.summits(level);
    RC_ASSERT(
        std::ranges::equal(ours, summits(counts, level), {}, &Summit::height, &Summit::height));
    for (const Summit& summit : ours)
      RC_ASSERT(counts.sum_near(summit.scan, summit.bin, 0) == summit.height);
    const auto tall = std::ranges::count_if(counts.values, [&](auto one) { return one >= level; });
    RC_ASSERT(std::cmp_equal(columns.reaching(level).points(), tall));
  }));
}

}  // namespace
}  // namespace driftd::test
