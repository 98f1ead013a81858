#include "acquisition/frame/centroids.hpp"

#include <gtest/gtest.h>

#include "acquisition/frame/detector.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/other_instruments.hpp"

namespace driftd::test {
namespace {

TEST(Centroids, AreToldFromProfilesByTheDataAlone) {
  const Frame profile = Instrument({}, 1).acquire(simulation::tune_mix_sample(), {});
  EXPECT_EQ(looks_centroided(profile.counts), false);
  EXPECT_EQ(looks_centroided(centroided(profile).counts), true);
  EXPECT_EQ(looks_centroided(counts_from_cells(9, {{2, 5, 100}, {7, 900, 50}})), std::nullopt);
}

TEST(Centroids, NoRealProfileIsTakenForThem) {
  NEEDS_REAL_DATA();
  for (const auto& file : fs::directory_iterator(data("raw"))) {
    const auto frames = real_file("raw" / file.path().filename()).second;
    EXPECT_NE(looks_centroided(frames.front().counts), true) << file;
  }
  EXPECT_EQ(looks_centroided(real_file("bruker/peptides_dia.d").second.front().counts), true);
}

TEST(Centroids, OfSingleIonsShowTheAnalysersPeakAndTheCountsOfAnIon) {
  std::mt19937_64 random(1);  // NOLINT(bugprone-random-generator-seed)
  std::normal_distribution<double> normal;
  std::vector<Cell> cells;
  for (std::uint32_t ion = 0; ion < 3000; ++ion) {
    const double bin = 300'000 + 40.0 * ion;
    // One in ten is a peak of 20 scans, and the others are lone pulses.
    for (std::uint32_t scan = 0; scan < (ion % 10 == 0 ? 20 : 1); ++scan)
      cells.push_back({ion * 37 % 900 + scan, rounded_count(bin + 3 * normal(random)), 70});
  }
  const Frame frame{
      .axes = {.bins = 500'000, .bin_width_ns = 0.2, .mz_slope = 0.4, .centroids = true},
      .counts = counts_from_cells(1000, cells)};
  EXPECT_NEAR(must(scatter_of(frame.counts, frame.axes)).width_bins, 3 * 2.355, 0.5);
  EXPECT_NEAR(counts_per_ion(frame), 70, 1);
}

TEST(Centroids, GiveTheIonsOfTheirProfileWhetherDeclaredOrNot) {
  const std::vector<Species> sample{{"", 195.0877, 1, 140.9, 600},
                                    {"", 530.7880, 2, 345.0, 600},
                                    {"", 609.2807, 1, 252.0, 600},
                                    {"", 432.8998, 3, 480.0, 600}};
  const Frame profile = Instrument({}, 1).acquire(sample, {});
  const Results expected = analyse({}, {profile});
  for (const bool declared : {false, true}) {
    Frame frame = centroided(profile);
    frame.axes.centroids = declared;
    const Results results = analyse({}, {frame});
    for (const Species& truth : sample) {
      const Ion own = row_near(results, truth.mz, 10).ion;
      const Ion theirs = row_near(expected, truth.mz).ion;
      EXPECT_EQ(own.charge, truth.charge);
      EXPECT_NEAR(own.arrival_ms, theirs.arrival_ms, 0.02);
      EXPECT_NEAR(own.intensity / theirs.intensity, 1, 0.15);
    }
  }
}

}  // namespace
}  // namespace driftd::test
