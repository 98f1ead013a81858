#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/analysis/laboratory.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

constexpr double isomer_mz = 332.1;

/// Two peaks of one m/z and CCS, at 20 s and at `later_s`, after a calibrant run.
Results isomers_with(const std::function<void(RunInfo&)>& describe, double later_s = 60,
                     double later_a2 = 180) {
  Laboratory lab;
  lab.run({{"tune", Role::calibrant}},
          {Instrument(quiet_design(), 1).acquire(simulation::tune_mix_sample(), {})});
  lab.results.clear();
  TracedRun run({},
                {{{"", isomer_mz, 1, 180, 1000}, gaussian_peak(20, 4)},
                 {{"", isomer_mz, 1, later_a2, 1000}, gaussian_peak(later_s, 4)}},
                100);
  auto& info = std::get<RunInfo>(run.records[0]);
  info.calibrant_runs = {1};
  describe(info);
  lab.add(run.records);
  return join_chromatograms(lab.results).at(0);
}

Target eluting_at(const std::string& name, double time_s, double tolerance_s = 0) {
  return {.name = name,
          .mz = isomer_mz,
          .charge = 1,
          .retention = StatedRetention{time_s, tolerance_s}};
}

/// Each with its retention time, or -1 if it is not found.
std::multimap<std::string, long> times_of_targets(const Results& results) {
  std::multimap<std::string, long> times;
  for (const Row& row : results.rows) {
    if (row.target)
      times.emplace(row.target->name, row.elution ? std::lround(row.elution->retention_s) : -1);
  }
  return times;
}

using testing::ElementsAre;
using testing::Pair;

TEST(StatedRetention, EachIsomerGetsTheTargetOfItsTime) {
  const Results results = isomers_with([](RunInfo& info) {
    info.targets = {eluting_at("a", 21), eluting_at("b", 58), eluting_at("c", 300)};
  });
  EXPECT_THAT(times_of_targets(results), ElementsAre(Pair("a", 20), Pair("b", 60), Pair("c", -1)));
  EXPECT_THAT(std::ranges::find(results.rows, false, &Row::found)->ccs.reason,
              testing::HasSubstr("elutes at 20."));
}

TEST(StatedRetention, WhereWindowsOverlapTheNearerWinsAndOnlyTheLoserOfAllIsMissing) {
  const Results results = isomers_with([](RunInfo& info) {
    info.targets = {eluting_at("a", 21, 60), eluting_at("b", 58, 60), eluting_at("c", 70, 60)};
  });
  EXPECT_THAT(times_of_targets(results), ElementsAre(Pair("a", 20), Pair("b", 60), Pair("c", -1)));
  for (const Row& row : results.rows)
    EXPECT_TRUE(row.ccs.flags.has(Flag::isomer_uncertain) || must(row.target).name == "a");
}

TEST(StatedRetention, ACcsThatTellsMoreThanTheTimeDecides) {
  const Results results = isomers_with(
      [](RunInfo& info) {
        info.targets = {eluting_at("small", 45, 60), eluting_at("large", 35, 60)};
        info.targets[0].ccs_a2 = 180;
        info.targets[1].ccs_a2 = 190;
      },
      60, 190);
  EXPECT_THAT(times_of_targets(results), ElementsAre(Pair("large", 60), Pair("small", 20)));
}

TEST(StatedRetention, ATargetThatItsCcsRefusesInOnePartAndNotInAnotherIsNotMissing) {
  const Results results = isomers_with(
      [](RunInfo& info) {
        info.targets = {{.name = "large", .mz = isomer_mz, .charge = 1, .ccs_a2 = 190},
                        {.name = "larger", .mz = isomer_mz, .charge = 1, .ccs_a2 = 205}};
        info.ccs_tolerance_percent = 1;
      },
      60, 190);
  EXPECT_THAT(times_of_targets(results), ElementsAre(Pair("large", 60), Pair("larger", -1)));
}

TEST(StatedRetention, ItRanksAndRulesOutTheEntriesOfALibrary) {
  const auto entry = [](const std::string& name, double ccs_a2, double time_s) {
    return LibraryEntry{.name = name,
                        .mz = isomer_mz,
                        .charge = 1,
                        .ccs_a2 = ccs_a2,
                        .gas_mass_da = gas_named("N2").mass_da,
                        .retention = StatedRetention{time_s}};
  };
  std::vector<Row> rows =
      isomers_with([&](RunInfo& info) {
        info.libraries = {
            {"own", {entry("early", 180, 22), entry("late", 181, 61), entry("near", 180, 75)}}};
      }).rows;
  std::ranges::sort(rows, {}, [](const Row& row) { return must(row.elution).retention_s; });
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_EQ(rows[0].identity.match, "early");
  EXPECT_EQ(std::ranges::count(rows[0].identity.candidates, true, &Candidate::ruled_out), 2);
  EXPECT_EQ(rows[1].identity.match, "late");
}

TEST(StatedRetention, ItCountsOnlyInAChromatogram) {
  const Results results = isomers_with([](RunInfo& info) {
    info.inlet = Inlet::single;
    info.targets = {eluting_at("a", 300)};
  });
  EXPECT_TRUE(row_near(results, isomer_mz).found());
  EXPECT_EQ(must(row_near(results, isomer_mz).target).name, "a");
}

}  // namespace
}  // namespace driftd::test
