#include "acquisition/run/quality.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "protocol/codec/results.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::Gt;
using testing::Lt;
using testing::Not;

/// Two sure ions with a CCS, of which the tests spoil the first.
Results two_sure_ions() {
  Results results;
  results.release = "0.3.0";
  results.rows.resize(2);
  for (Row& row : results.rows) {
    row.ion.charge = 1;
    row.ion.confidence = 0.99;
    row.ccs.a2 = 200;
  }
  return results;
}

template <class Change>
std::optional<Quality> quality_after(const Change& change) {
  Results results = two_sure_ions();
  change(results, results.rows[0]);
  grade_rows(results);
  return results.rows[0].quality;
}

std::optional<Quality> quality_with(Flag flag) {
  return quality_after([&](Results&, Row& row) { row.ion.flags.set(flag); });
}

TEST(RowQuality, AFlagThatOnlySaysHowARowWasMeasuredLeavesItGood) {
  EXPECT_EQ(quality_with(Flag::saturated), Quality::good);
  EXPECT_EQ(quality_with(Flag::length_scaled), Quality::good);
}

TEST(RowQuality, ADoubtOfTheRowOrOfItsRunAsksForACheck) {
  EXPECT_EQ(quality_with(Flag::broad), Quality::check);
  EXPECT_EQ(quality_with(Flag::charge_uncertain), Quality::check);
  EXPECT_EQ(quality_after([](Results& run, Row&) { run.flags.set(Flag::alert); }), Quality::check);
}

TEST(RowQuality, AProductAnUnlikelyIonAndOneThatAloneHasNoCcsArePoor) {
  EXPECT_EQ(quality_with(Flag::formed_after_tube), Quality::poor);
  EXPECT_EQ(quality_after([](Results&, Row& row) { row.ion.confidence = 0.4; }), Quality::poor);
  EXPECT_EQ(quality_after([](Results&, Row& row) { row.ccs.a2.reset(); }), Quality::poor);
}

TEST(RowQuality, ARunThatCanGiveNoCcsStillHasGoodRows) {
  EXPECT_EQ(quality_after([](Results& run, Row&) {
              for (Row& row : run.rows) row.ccs.a2.reset();
            }),
            Quality::good);
}

TEST(RowQuality, AnAbsentTargetAndTheRowsOfEarlierReleasesHaveNone) {
  EXPECT_EQ(quality_with(Flag::not_found), std::nullopt);
  EXPECT_EQ(quality_after([](Results& run, Row&) { run.release.clear(); }), std::nullopt);
}

TEST(RowQuality, TheHeavierIsotopesOfAWhollySaturatedIonAreNoGoodIon) {
  NEEDS_REAL_DATA();
  for (const char* file : {"faults/saturated_one.uimf", "faults/saturated_isomers.uimf"}) {
    const auto [info, frames] = real_file(file);
    std::vector<double> strong_and_good;
    for (const Row& row : analyse(info, frames).rows) {
      if (row.quality == Quality::good && row.ion.intensity > 1e5)
        strong_and_good.push_back(row.ion.mz);
    }
    // Reserpine is at m/z 609.28.
    EXPECT_THAT(strong_and_good, Contains(Lt(609))) << file;
    EXPECT_THAT(strong_and_good, Not(Contains(AllOf(Gt(610), Lt(615))))) << file;
  }
}

TEST(RowQuality, GoesOverTheWireWithTheRelease) {
  Results results = two_sure_ions();
  results.rows[1].ion.flags.set(Flag::broad);
  grade_rows(results);
  const v1::Results wire = to_wire(results);
  EXPECT_EQ(wire.rows(0).quality(), "good");
  EXPECT_EQ(wire.rows(1).quality(), "check");
  EXPECT_EQ(from_wire(wire).rows[1].quality, Quality::check);
  EXPECT_EQ(from_wire(wire).release, "0.3.0");
}

}  // namespace

}  // namespace driftd::test
