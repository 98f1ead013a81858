#include <gtest/gtest.h>

#include "tests/support/analysis/science.hpp"

namespace driftd::test {
namespace {

/// A multiplexed stepped run in which one frame strays, and a target is named between two fields.
std::vector<Record> eventful_run() {
  Instrument instrument(quiet_design(four_bits), 5);
  const auto sample = simulation::random_sample(25, 3, 3000, 5);
  std::vector<Record> records;
  for (const double field : {11, 13, 13, 13, 17, 13, 15, 15, 17, 19}) {
    records.emplace_back(instrument.acquire(sample, {.field_v_per_cm = field}));
    if (records.size() == 7) records.emplace_back(MoreTargets{{{.name = "a", .mz = sample[0].mz}}});
  }
  return records;
}

Results final_results(const std::vector<Record>& records, std::size_t threads,
                      const std::function<void(Pipeline&)>& after_each) {
  Pipeline pipeline({}, threads);
  pipeline.add(1, RunInfo{.gas = "N2", .sequence = four_bits, .tube_length_cm = 78.236});
  for (const Record& record : records) {
    pipeline.add(1, record);
    after_each(pipeline);
  }
  return pipeline.add(1, RunEnd{}).results.at(0);
}

TEST(SideBySide, NeitherThreadsNorLooksAheadChangeTheFinalResults) {
  const auto records = eventful_run();
  const auto nothing = [](Pipeline& /*pipeline*/) {};
  const Results alone = final_results(records, 1, nothing);
  ASSERT_GE(alone.rows.size(), 20U);
  EXPECT_TRUE(final_results(records, 2, nothing) == alone);
  EXPECT_TRUE(final_results(records, 7, nothing) == alone);
  EXPECT_TRUE(final_results(records, 3, [](Pipeline& one) { one.provisional(1); }) == alone);
  EXPECT_TRUE(final_results(records, 3, [](Pipeline& one) { one.anticipate_end(1); }) == alone);
}

TEST(SideBySide, WhatFollowsTheLastProvisionalResultsStillCounts) {
  const auto records = eventful_run();
  const auto nothing = [](Pipeline& /*pipeline*/) {};
  const Results without = final_results(records, 1, nothing);
  Frame again = std::get<Frame>(records.back());
  ++again.number;
  again.start_s += again.duration_s;
  const MoreTargets target{{{.name = "b", .mz = without.rows.at(9).ion.mz}}};
  for (const Record& last : {Record(again), Record(target)}) {
    auto longer = records;
    longer.push_back(last);
    const Results unseen = final_results(longer, 1, nothing);
    EXPECT_FALSE(unseen == without);
    EXPECT_TRUE(final_results(longer, 1, [](Pipeline& one) { one.provisional(1); }) == unseen);
  }
}

TEST(SideBySide, ARunCanBeDroppedWhileItsIonsAreSought) {
  const auto records = eventful_run();
  const Results after_drop = final_results(records, 3, [&](Pipeline& pipeline) {
    pipeline.add(2, RunInfo{.sequence = four_bits});
    pipeline.add(2, records[0]);
    pipeline.anticipate_end(2);
    pipeline.drop(2);
  });
  EXPECT_TRUE(after_drop == final_results(records, 1, [](Pipeline& /*pipeline*/) {}));
}

}  // namespace
}  // namespace driftd::test
