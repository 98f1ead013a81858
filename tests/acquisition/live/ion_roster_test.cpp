#include "acquisition/live/ion_roster.hpp"

#include <gmock/gmock.h>

namespace driftd::test {
namespace {

using testing::ElementsAre;

/// Each ion is an m/z and an arrival time.
Results results_at(double field, const std::vector<std::pair<double, double>>& ions,
                   std::uint32_t part = 0) {
  Results results{.part = part, .steps = {{.number = 1, .conditions = {field}}}};
  for (const auto& [mz, arrival_ms] : ions)
    results.rows.push_back(
        {.ion = {.mz = mz, .arrival_ms = arrival_ms, .fwhm_ms = 0.4}, .step = 1});
  return results;
}

std::vector<std::uint32_t> ids_from(IonRoster& roster, Results results) {
  roster.name(results);
  std::vector<std::uint32_t> ids;
  ids.reserve(results.rows.size());
  for (const Row& row : results.rows) ids.push_back(row.ion_id);
  return ids;
}

TEST(IonRoster, ConformersKeepTheirIdsThroughNoiseAbsenceAndAChangeOfField) {
  IonRoster roster;
  EXPECT_THAT(ids_from(roster, results_at(18, {{300, 20}, {300, 21.5}})), ElementsAre(1, 2));
  EXPECT_THAT(ids_from(roster, results_at(18, {{200, 15}, {300.003, 21.6}})), ElementsAre(3, 2));
  // The first now arrives later than the second did.
  EXPECT_THAT(ids_from(roster, results_at(16, {{300, 21.95}, {300, 23.7}, {300, 28}})),
              ElementsAre(1, 2, 4));
}

TEST(IonRoster, TheRowsOfOneIonShareAnIdAndAMissingTargetHasNone) {
  Results results = results_at(18, {{300, 20}, {300, 20}, {400, 0}});
  results.rows[2].ion.flags.set(Flag::not_found);
  IonRoster roster;
  EXPECT_THAT(ids_from(roster, results), ElementsAre(1, 1, 0));
}

TEST(IonRoster, StaysSmallOverManyInjectionsAndNeverUsesAnIdTwice) {
  IonRoster roster;
  for (std::uint32_t part = 1; part <= 100; ++part) {
    EXPECT_THAT(ids_from(roster, results_at(18, {{100, 12}, {200.0 + part, 20}}, part)),
                ElementsAre(1, part + 1));
  }
  EXPECT_LE(roster.ions.size(), 5U);
}

TEST(IonRoster, IsRebuiltFromNamedResults) {
  Results stored = results_at(18, {{300, 20}});
  stored.rows[0].ion_id = 7;
  IonRoster roster;
  roster.recall(stored);
  EXPECT_THAT(ids_from(roster, results_at(18, {{200, 15}, {300, 20}})), ElementsAre(8, 7));
}

}  // namespace
}  // namespace driftd::test
