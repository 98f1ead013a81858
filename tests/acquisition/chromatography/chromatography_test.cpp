#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "acquisition/calibration/applied_calibration.hpp"
#include "acquisition/pipeline/pipeline.hpp"
#include "acquisition/simulation/samples.hpp"
#include "acquisition/studies/feature_table.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

using simulation::Chromatogram;
using simulation::random_chromatogram;

Chromatogram one_compound() {
  return {
      .compounds = {{{"it", 500.3, 1, 220, 2000}, 20, 5}}, .duration_s = 90, .fragments = false};
}

TEST(Chromatogram, CompoundsAndTheirFragmentsAreFoundAsDenseAsInALongRun) {
  const Chromatogram truth = random_chromatogram(500, 160, 1);
  const auto result = score(truth, join_chromatograms(analyse_records(records_of(truth, 1))).at(0));
  EXPECT_GE(result.found, 0.99);
  EXPECT_LE(result.false_features, 0.008);
  EXPECT_GE(result.fragments_right, 0.99);
}

TEST(Chromatogram, SlowFramesArePooledSoThatBroadPeaksDoNotBreakUp) {
  Chromatogram truth = random_chromatogram(600, 400, 1);
  truth.design.accumulations = 50;
  truth.fragments = false;
  for (simulation::Compound& compound : truth.compounds) compound.fwhm_s *= 3;
  const auto result = score(truth, join_chromatograms(analyse_records(records_of(truth, 1))).at(0));
  EXPECT_GE(result.found, 0.95);
  EXPECT_LE(result.false_features, 0.012);
}

TEST(Chromatogram, AMultiplexedRunWorksToo) {
  Chromatogram truth = random_chromatogram(40, 70, 2);
  truth.design.sequence = four_bits;
  const auto result = score(truth, join_chromatograms(analyse_records(records_of(truth, 1))).at(0));
  EXPECT_GE(result.found, 0.98);
  EXPECT_GE(result.fragments_right, 0.98);
}

TEST(Chromatogram, AFeatureComesSoonAfterItElutesWithItsRetentionTimeAndArea) {
  const Chromatogram truth = one_compound();
  Pipeline pipeline;
  for (const Record& record : records_of(truth, 1)) {
    const Outcome outcome = pipeline.add(1, record);
    if (outcome.results.empty()) continue;
    EXPECT_LT(std::get<Frame>(record).start_s, 35);
    const Row row = row_near(outcome.results[0], 500.3);
    EXPECT_NEAR(must(row.elution).retention_s, 20, 0.1);
    EXPECT_NEAR(must(row.elution).fwhm_s, 5, 1);
    const double frames = 1.064 * 5 / Instrument(truth.design, 1).frame_s();
    EXPECT_NEAR(row.ion.intensity / (2000 * frames * truth.design.mean_pulse), 1, 0.1);
    return;
  }
  FAIL() << "it never came";
}

TEST(Chromatogram, EachFeatureIsCalibratedWithThePressureOfItsMoment) {
  Pipeline pipeline;
  Instrument instrument(quiet_design(), 1);
  pipeline.add(1, RunInfo{{"tune", Role::calibrant}});
  pipeline.add(1, instrument.acquire(simulation::tune_mix_sample(), {}));
  pipeline.add(1, RunEnd{});
  pipeline.add(2, RunInfo{.calibrant_runs = {1}, .inlet = Inlet::chromatography});
  std::vector<Results> parts;
  for (int i = 0; i < 40; ++i) {
    const double ions = 900 * std::exp2(-std::pow((i % 20 - 10) / 1.5, 2));
    const Frame frame =
        instrument.acquire({{"it", 500.3, 1, 220, ions}}, {.pressure_torr = i < 20 ? 3.95 : 4.1});
    std::ranges::move(pipeline.add(2, frame).results, std::back_inserter(parts));
  }
  std::ranges::move(pipeline.add(2, RunEnd{}).results, std::back_inserter(parts));
  const auto rows = rows_near(join_chromatograms(parts).at(0), 500.3);
  ASSERT_EQ(rows.size(), 2U);
  for (const Row& row : rows) EXPECT_NEAR(ccs_of(row), 220, 0.2);
}

TEST(Chromatogram, ATargetIsMissingOnlyIfNoPartHadIt) {
  auto records = records_of(one_compound(), 1);
  std::get<RunInfo>(records[0]).targets = {{.name = "there", .mz = 500.3},
                                           {.name = "absent", .mz = 700}};
  std::vector<std::pair<std::string, bool>> named;
  const Results whole = join_chromatograms(analyse_records(records)).at(0);
  for (const Row& row : whole.rows) {
    if (row.target) named.emplace_back(row.target->name, row.found());
  }
  EXPECT_THAT(named, testing::ElementsAre(std::pair("there", true), std::pair("absent", false)));
}

TEST(Chromatogram, AProteinWhoseIsotopesRunTogetherIsOneFeatureWithoutACcs) {
  Chromatogram truth = one_compound();
  truth.compounds.push_back({{"protein", 900, 18, 2900, 5000}, 40, 5});
  truth.compounds.push_back({{"beside it", 600, 1, 250, 2000}, 40, 5});
  const auto rows =
      rows_near(join_chromatograms(analyse_records(records_of(truth, 1))).at(0), 900.45, 1000);
  ASSERT_EQ(rows.size(), 1U);
  EXPECT_TRUE(rows[0].ion.flags.has(Flag::unresolved));
  EXPECT_FALSE(AppliedCalibration(calibration_from(0.13, 0, {}), {}, {}, 0).ccs_of(rows[0].ion).a2);
}

TEST(Alignment, RunsWithSShapedDriftAreGrouped) {
  EXPECT_GE(share_grouped_rightly(random_chromatogram(200, 120, 3), 3), 0.98);
}

TEST(Alignment, ALinearMapUndoesALinearDriftAndNeverReordersTimes) {
  std::vector<Position> reference;
  std::vector<Position> run;
  for (int i = 0; i < 100; ++i) {
    reference.push_back({200.0 + i, 1, 150, 10.0 * i});
    run.push_back({200.0 + i, 1, 150, i % 17 == 0 ? 10.0 * i + 200 : 10.3 * i + 25});
  }
  for (const Warp warp : {Warp::linear, Warp::smooth}) {
    const RetentionMap map(run, reference, {}, warp);
    EXPECT_NEAR(map(10.3 * 40 + 25), 400, 1);
    for (int s = 0; s < 1200; ++s) ASSERT_LT(map(s), map(s + 1));
  }
}

TEST(Alignment, AGroupHasOneFeatureOfARunAndSpansNoMoreThanTheTolerance) {
  const std::vector<std::vector<Position>> runs{
      {{500, 1, 200, 100}, {500, 1, 200, 104}}, {{500, 1, 200, 112}}, {{500, 1, 200, 126}}};
  std::vector<std::size_t> sizes;
  for (const auto& group : group_features(runs, {})) sizes.push_back(group.size());
  EXPECT_THAT(sizes, testing::UnorderedElementsAre(1, 2, 1));
}

TEST(Alignment, ARunIsMovedNoFurtherThanMostOfItsPairsShow) {
  const auto map_of = [](const std::vector<double>& shifts_s, Warp warp) {
    std::vector<Position> reference;
    std::vector<Position> run;
    for (const double shift_s : shifts_s) {
      const auto i = static_cast<double>(run.size());
      run.push_back({200 + i, 1, 150, 400 + 10 * i});
      reference.push_back({200 + i, 1, 150, 400 + 10 * i + shift_s});
    }
    return RetentionMap(run, reference, {}, warp);
  };
  for (const Warp warp : {Warp::linear, Warp::smooth}) {
    const RetentionMap rising = map_of({10, 11, 12, 13, 14, 15, 16, 17}, warp);
    EXPECT_NEAR(rising(0), 10, 0.1);
    EXPECT_NEAR(rising(2000), 2017, 0.1);
    EXPECT_NEAR(rising.own_s(rising(433)), 433, 1e-9);
    EXPECT_NEAR(map_of({13, 45, 12, 14, -120}, warp)(420), 433, 1.1);
    EXPECT_EQ(map_of({13, 45, 80, -60, 170}, warp).anchors(), 0U);
    EXPECT_EQ(map_of({13, 13}, warp)(420), 420);
  }
}

TEST(Alignment, IsomersStayApartOverManyRunsThoughTheirMzScatters) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  std::vector<std::vector<Position>> runs(100);
  for (std::vector<Position>& run : runs) {
    for (const double retention_s : {100, 107})
      run.push_back({500 * (1 + 3e-6 * normal(random)), 1, 200 + 0.2 * normal(random),
                     retention_s + 0.5 * normal(random)});
  }
  const auto groups = group_features(runs, {});
  ASSERT_EQ(groups.size(), 2U);
  for (const auto& group : groups)
    EXPECT_EQ(std::ranges::count(group, group[0].index, &FeatureId::index), 100);
}

}  // namespace
}  // namespace driftd::test
