#include "acquisition/identification/hits.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "protocol/codec/results.hpp"
#include "tests/support/analysis/laboratory.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;

class Hits : public testing::Test {
 protected:
  static constexpr double sugar_mz = 365.1054;

  Hits() { calibrate(); }

  void calibrate(const TubeState& truth = {}) {
    acquire({.sample = {"tune", Role::calibrant}}, simulation::tune_mix_sample(), truth);
  }

  Results acquire(RunInfo run, const std::vector<Species>& sample, const TubeState& truth = {}) {
    run.polarity = Polarity::positive;
    run.started_unix_s = clock_s += 60;
    Frame frame = instrument.acquire(sample, truth);
    frame.conditions.pressure_torr = TubeState{}.pressure_torr;
    return lab.run(run, {frame});
  }

  static Target sugar(const std::string& name, double ccs_a2) {
    return {.name = name, .formula = "C12H22O11", .adducts = {"[M+Na]+"}, .ccs_a2 = ccs_a2};
  }
  static Species sugar_ion(double ccs_a2, double ions = 1000) {
    return {"", sugar_mz, 1, ccs_a2, ions, 0.033};
  }

  /// The target's only row.
  static Row row_of(const Results& results, const std::string& name) {
    std::vector<Row> own = results.rows;
    std::erase_if(own, [&](const Row& row) { return !row.target || row.target->name != name; });
    if (own.size() != 1) throw std::runtime_error(concat(name, " has ", own.size(), " rows"));
    return own.front();
  }

  Laboratory lab;
  Instrument instrument{quiet_design(), 1};
  double clock_s = 1e9;
  const Species standard{"", 556.2766, 1, 229.8, 1000};
  const Target standard_target{
      .name = "standard", .mz = 556.2766, .internal_standard = true, .ccs_a2 = 229.8};
};

TEST_F(Hits, UnderAToleranceAnIonOfAnotherCcsIsNotTheTarget) {
  const RunInfo info{.targets = {sugar("sucrose", 172)}, .ccs_tolerance_percent = 1};
  const Results other = acquire(info, {sugar_ion(181)});
  EXPECT_FALSE(row_of(other, "sucrose").found());
  EXPECT_THAT(row_of(other, "sucrose").ccs.reason, AllOf(HasSubstr("at 18"), HasSubstr("% off")));
  EXPECT_EQ(row_near(other, sugar_mz).quality, Quality::good);
  EXPECT_NEAR(ccs_of(row_of(acquire(info, {sugar_ion(173), sugar_ion(186, 3000)}), "sucrose")), 173,
              0.5);
}

TEST_F(Hits, TheUncertaintyOfAStatedCcsWidensTheTolerance) {
  RunInfo info{.targets = {sugar("sucrose", 176)}, .ccs_tolerance_percent = 1};
  EXPECT_FALSE(row_of(acquire(info, {sugar_ion(181)}), "sucrose").found());
  info.targets[0].ccs_sd_a2 = 3;
  EXPECT_TRUE(row_of(acquire(info, {sugar_ion(181)}), "sucrose").found());
}

TEST_F(Hits, WithoutAToleranceALoneTargetKeepsItsNameAndIsFlagged) {
  const Row row =
      row_of(acquire({.targets = {sugar("sucrose", 172)}}, {sugar_ion(181)}), "sucrose");
  EXPECT_TRUE(row.ccs.flags.has(Flag::ccs_mismatch));
  EXPECT_EQ(row.quality, Quality::check);
}

TEST_F(Hits, IsomersCompeteAndEachIonGoesToOne) {
  const RunInfo info{.targets = {sugar("sucrose", 172), sugar("maltose", 181)}};
  const Results one = acquire(info, {sugar_ion(181)});
  EXPECT_EQ(row_of(one, "maltose").quality, Quality::good);
  EXPECT_THAT(row_of(one, "sucrose").ccs.reason, HasSubstr("fits maltose better"));
  const Results both = acquire(info, {sugar_ion(181), sugar_ion(172)});
  EXPECT_NEAR(ccs_of(row_of(both, "sucrose")), 172, 0.5);
  EXPECT_NEAR(ccs_of(row_of(both, "maltose")), 181, 0.5);
}

TEST_F(Hits, IsomersThatTheCcsCannotPartAreFlagged) {
  const Results results =
      acquire({.targets = {sugar("a", 180.3), sugar("b", 181.2)}}, {sugar_ion(181)});
  EXPECT_NE(row_of(results, "a").found(), row_of(results, "b").found());
  for (const char* name : {"a", "b"})
    EXPECT_TRUE(row_of(results, name).ccs.flags.has(Flag::isomer_uncertain));
}

TEST_F(Hits, AnAdductWithoutACcsFallsWithTheOneThatHasIt) {
  Target target = sugar("sucrose", 165);
  target.adducts = {"[M+H]+", "[M+Na]+"};
  const Results results =
      acquire({.targets = {target}, .ccs_tolerance_percent = 1}, {sugar_ion(181)});
  for (const Row& row : results.rows) EXPECT_FALSE(row.target && row.found());
}

TEST_F(Hits, AnAbsentTargetIsMeasuredWhereItWouldBe) {
  const RunInfo info{.targets = {sugar("sucrose", 172)}, .ccs_tolerance_percent = 1};
  const Row present = row_of(acquire(info, {sugar_ion(172)}), "sucrose");
  EXPECT_NEAR(must(must(present.target).signal).counts / present.ion.intensity, 1, 0.15);
  const Row absent = row_of(acquire(info, {sugar_ion(186)}), "sucrose");
  const double limit = must(must(absent.target).signal).upper_limit;
  EXPECT_GT(limit, 0);
  EXPECT_LT(limit, 0.03 * present.ion.intensity);
}

TEST_F(Hits, ADriftedStandardIsFollowedAndLeavesTheHitsOpenUntilARevision) {
  const RunInfo info{.targets = {sugar("sucrose", 172), sugar("maltose", 181), standard_target},
                     .ccs_tolerance_percent = 1};
  const TubeState drifted{.pressure_torr = 1.05 * TubeState{}.pressure_torr};
  for (int run = 0; run < 3; ++run) {
    const Results results = acquire(info, {sugar_ion(172), standard}, drifted);
    EXPECT_TRUE(results.flags.has(Flag::standard_off));
    EXPECT_TRUE(row_of(results, "standard").found());
    for (const char* name : {"sucrose", "maltose"})
      EXPECT_TRUE(row_of(results, name).ccs.flags.has(Flag::ccs_unchecked));
  }
  EXPECT_THAT(lab.raised(), Contains("ccs_drift"));
  calibrate(drifted);
  const Results& revised = lab.results.at(3);
  ASSERT_EQ(revised.revision, 2U);
  EXPECT_NEAR(ccs_of(row_of(revised, "sucrose")), 172, 0.5);
  EXPECT_FALSE(row_of(revised, "maltose").found());
  // It was measured where the first calibration put it.
  const TargetSignal signal = must(must(row_of(revised, "sucrose").target).signal);
  EXPECT_FALSE(signal.arrival_ms);
  EXPECT_GT(signal.upper_limit, 0.85 * row_of(revised, "sucrose").ion.intensity);
}

TEST_F(Hits, StoredResultsHoldAllThatANewDecisionNeeds) {
  const RunInfo info{.targets = {sugar("sucrose", 172), sugar("maltose", 181)},
                     .ccs_tolerance_percent = 1};
  Results stored = from_wire(to_wire(acquire(info, {sugar_ion(181)})));
  for (Row& row : stored.rows) {
    if (row.ccs.a2) row.ccs.a2 = ccs_of(row) * 172 / 181;
  }
  decide_hits(stored);
  EXPECT_TRUE(row_of(stored, "sucrose").found());
  EXPECT_FALSE(row_of(stored, "maltose").found());
}

TEST_F(Hits, ASampleWithTargetsOfItsOwnIsSearchedForThoseAndTheStandards) {
  RunInfo info{.targets = {sugar("sucrose", 172), sugar("maltose", 181), standard_target}};
  info.sample.targets = {"maltose", "C8H10N4O2", "sucrsoe"};
  const Results results = acquire(info, {sugar_ion(181), standard, {"", 195.0877, 1, 141, 500}});
  std::set<std::string> names;
  for (const Row& row : results.rows) {
    if (row.target) names.insert(row.target->name + (row.found() ? "" : " is absent"));
  }
  EXPECT_THAT(names, testing::ElementsAre("C8H10N4O2", "maltose", "standard"));
  EXPECT_THAT(results.warnings, Contains(HasSubstr("'sucrsoe' is not sought")));
}

}  // namespace
}  // namespace driftd::test
