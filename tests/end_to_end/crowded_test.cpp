#include "tests/support/real/crowded.hpp"

#include <gmock/gmock.h>

#include <cmath>

#include "protocol/codec/results.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

TEST(Large, TheDigestsIonsAreRightWhereDeconToolsListsASecondIsotopeOrHalfTheCharge) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("shewanella_lc");
  const Results summed = analyse(info, frames);
  EXPECT_EQ(row_near(summed, 541.284).ion.charge, 3);
  EXPECT_EQ(row_near(summed, 688.36).ion.charge, 3);
  EXPECT_EQ(row_near(summed, 861.42).ion.charge, 2);
}

TEST(Large, TheSparseSlimIonHasOneChargeWhicheverFramesAreChosen) {
  NEEDS_REAL_DATA();
  const auto [info, frames] = real_run("slim_sparse");
  for (const auto& [first, count] :
       {std::pair{0, 50}, {0, 5}, {0, 10}, {10, 10}, {20, 20}, {29, 11}, {45, 5}}) {
    const Ion ion =
        row_near(analyse(info, {frames.begin() + first, frames.begin() + first + count}), 192.229)
            .ion;
    EXPECT_EQ(ion.charge, 1) << first;
    EXPECT_NEAR(ion.arrival_ms, 164, 1) << first;
  }
}

TEST(Large, TheCrowdedSamplesIonsReachASubscriber) {
  NEEDS_REAL_DATA();
  const Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  const std::string file = data(concat("raw/", crowded_run, ".uimf"));
  const std::string targets = data("tables/natural_products_targets.csv");
  const Finished replayed = daemon.ctl({"replay", file, "--targets", targets, "--format", "csv"});
  ASSERT_EQ(replayed.status, 0) << replayed.err;
  EXPECT_TRUE(without_ids(replayed.out) ==
              without_ids(driftctl({"process", file, "--targets", targets, "--format", "csv",
                                    "--threads", "1"})
                              .out));
  const Results results = from_wire(await_event(subscriber, [](const v1::Event& one) {
                                      return one.ccs().revision() == 1;
                                    }).ccs());

  // AutoCCS's lines through all seven fields. Its tube is the same, and its apexes are whole scans.
  int compared = 0;
  for (const CsvRow& theirs :
       csv_rows(contents(data("autoccs/stepped/expected_ccs_table.tsv")), '\t')) {
    if (!theirs.at("Compound_id").starts_with("NCGC") || theirs.at("num_features") != "7" ||
        theirs.number("ccs") < 150)
      continue;
    const Row row = row_near(results, theirs.number("adduct_mz"), 10);
    EXPECT_EQ(must(row.target).name, theirs.at("Compound_id"));
    EXPECT_NEAR(ccs_of(row) / theirs.number("ccs"), 1, 0.02)
        << theirs.at("Compound_id") << theirs.at("adduct");
    ++compared;
  }
  EXPECT_EQ(compared, 10);
  EXPECT_EQ(row_near(results, 137.004).ion.charge, 2);
  EXPECT_EQ(row_near(results, 255.963).ion.charge, 1);
  EXPECT_GE(
      std::ranges::count_if(results.rows, [](const Row& row) { return row.ion.confidence >= 0.9; }),
      800);
  EXPECT_GE(std::ranges::count(results.rows, Quality::good, &Row::quality), 500);
  EXPECT_LT(10 * std::ranges::count_if(results.rows,
                                       [](const Row& row) { return row.drifted() && !row.ccs.a2; }),
            std::ssize(results.rows));
  for (const Row& row : results.rows) {
    EXPECT_TRUE(row.ion.confidence >= 0.9 || results.flags_of(row) != Flags{}) << row.ion.mz;
    EXPECT_EQ(row.ion.flags.has(Flag::charge_uncertain), row.ion.runner_up_charge != 0)
        << row.ion.mz;
  }
}

TEST(RealRuns, TheNegativeTuneMixReachesASubscriberWithOneRowForEachIon) {
  NEEDS_REAL_DATA();
  const Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  const Finished replayed =
      daemon.ctl({"replay", data("raw/tunemix_neg_single.uimf"), "--calibrants", "tunemix"});
  ASSERT_EQ(replayed.status, 0) << replayed.err;
  const Results results = from_wire(await_event(subscriber, [](const v1::Event& one) {
                                      return one.ccs().revision() == 1;
                                    }).ccs());
  for (const double mz : {112.9856, 301.9981, 601.9790, 1033.9881, 1333.9689, 1633.9498}) {
    auto rows = rows_near(results, mz, 15);
    std::erase_if(rows, [](const Row& row) { return !row.drifted(); });
    ASSERT_EQ(rows.size(), 1) << mz;
    EXPECT_TRUE(rows[0].ion.flags.has(Flag::calibrant)) << mz;
  }
}

}  // namespace
}  // namespace driftd::test
