#include <gmock/gmock.h>

#include <cmath>

#include "acquisition/association/associator.hpp"
#include "acquisition/association/line_fit.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/windows.hpp"

namespace driftd::test {
namespace {

TEST(LineFit, SetsAnOutlierAsideEvenAtAnEnd) {
  for (std::size_t bad = 0; bad < 7; ++bad) {
    std::vector<LinePoint> points(7);
    for (int i = 0; i < 7; ++i)
      points[static_cast<std::size_t>(i)] = {1.0 * i, 3 + 2.0 * i + (i % 2 == 0 ? 0.01 : -0.01),
                                             0.01};
    points[bad].y += 0.5;
    const Line line = must(fit_line(points, Regression::robust));
    EXPECT_NEAR(line.slope, 2, 0.005);
    EXPECT_EQ(line.weights[bad], 0);
    EXPECT_NEAR(line.residuals[bad], 0.5, 0.03);
  }
  EXPECT_FALSE(fit_line(std::vector<LinePoint>{{1, 1}, {1, 2}, {1, 3}}, Regression::robust));
}

TEST(Association, FindsConformersAmongDecoysWithHonestIntervals) {
  const WindowTally tally = tally_windows(600);
  EXPECT_GE(tally.found, 0.99 * tally.present);
  EXPECT_LE(tally.spurious, 0.01 * tally.reported);
  EXPECT_GE(tally.covered, 0.90 * tally.found);
  EXPECT_LE(tally.covered, 0.99 * tally.found);
}

/// The best total score of disjoint paths, by trying every set of every path.
double exhaustive_best(const SimulatedWindow& window) {
  std::vector<std::pair<std::uint32_t, PathScore>> paths(1);
  unsigned bit = 0;
  for (std::size_t field = 0; field < window.fields.size(); ++field) {
    const std::size_t before = paths.size();
    for (const Ion& peak : window.peaks[field]) {
      for (std::size_t i = 0; i < before; ++i) {
        auto longer = paths[i];
        longer.first |= 1U << bit;
        longer.second.add({peak, window.fields[field], window.tube, window.peaks[field].size()});
        paths.push_back(longer);
      }
      ++bit;
    }
  }
  std::map<std::uint32_t, double> best{{0, 0}};
  for (const auto& [peaks, sums] : paths) {
    const double score = sums.score(window.fields.size());
    if (!sums.physical(window.tube) || score <= 0) continue;
    for (const auto& [used, total] : std::map(best)) {
      if ((used & peaks) == 0) best[used | peaks] = std::max(best[used | peaks], total + score);
    }
  }
  return std::ranges::max_element(best, {}, [](const auto& entry) { return entry.second; })->second;
}

double associated_total(const SimulatedWindow& window) {
  double total = 0;
  for (const Path& path : associate(window, 3000)) total += path.score;
  return total;
}

TEST(Association, EqualsExhaustiveSearchOnSmallCases) {
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    const SimulatedWindow window = simulate_window(seed, 5, 1 + static_cast<int>(seed % 3), 1);
    EXPECT_NEAR(associated_total(window), exhaustive_best(window), 1e-6) << seed;
  }
}

TEST(Association, APerfectLineThatNoIonCouldHaveIsRefused) {
  SimulatedWindow window = simulate_window(1, 5, 0, 0);
  for (const auto& [drift_ms, t0_ms] : {std::pair{3.0, 30.0}, {400.0, 10.0}, {20.0, 4.0}}) {
    for (std::size_t i = 0; i < 5; ++i) {
      const double arrival_ms = t0_ms + drift_ms * 1200 / window.fields[i].drift_voltage_v;
      window.peaks[i] = {{500, 1, arrival_ms, 0.01, arrival_ms / 55, 1e5, 50}};
    }
    EXPECT_EQ(associate(window, 3000).size(), drift_ms == 20 ? 1 : 0) << drift_ms;
  }
}

TEST(Association, WorkStaysBoundedWhereEveryPathIsPlausible) {
  SimulatedWindow window = simulate_window(1, 30, 0, 0);
  for (std::size_t i = 0; i < 30; ++i) {
    for (int k = 0; k < 8; ++k) {
      window.peaks[i].push_back(
          {500, 1, 4 + 24000 / window.fields[i].drift_voltage_v + 0.01 * k, 0.2, 0.5, 1e4, 8});
    }
  }
  const auto paths = associate(window, 3000);
  ASSERT_FALSE(paths.empty());
  EXPECT_LE(paths.size(), 80);
}

}  // namespace
}  // namespace driftd::test
