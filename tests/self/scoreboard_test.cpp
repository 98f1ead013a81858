#include <gmock/gmock.h>

#include <cmath>
#include <sstream>

#include "tests/support/harness/files.hpp"
#include "tests/support/scoreboard/report.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

std::vector<Line> board(const Figure& figure) {
  return {{"ions", "mix.uimf", "m/z 602", {figure}}};
}

Floors floors_from(const Figure& figure) {
  Floors floors;
  floors.raise(board(figure));
  return Floors(floors.text());
}

Verdict verdict_on(const Figure& now, const Figure& recorded) {
  return floors_from(recorded).judge(board(now)[0], now);
}

bool always(const std::string& /*data*/) {
  return true;
}

TEST(Scoreboard, AFigureMayMoveByItsNoiseAndNoFurther) {
  const auto rows = [](double count) { return count_at_least("rows", count); };
  EXPECT_EQ(verdict_on(rows(90), rows(100)), Verdict::holds);
  EXPECT_EQ(verdict_on(rows(89), rows(100)), Verdict::worse);
  EXPECT_EQ(verdict_on(rows(NAN), rows(100)), Verdict::worse);
}

TEST(Scoreboard, NoiseDoesNotExcuseMissingATargetThatWasMet) {
  EXPECT_EQ(verdict_on(count_at_least("rows", 97, 98), count_at_least("rows", 100, 98)),
            Verdict::worse);
}

TEST(Scoreboard, AKnownShortfallMayOnlyImprove) {
  const auto error = [](double percent) { return error_at_most("error", percent, 2, 0.5); };
  EXPECT_EQ(verdict_on(error(1), error(1)), Verdict::known_shortfall);
  EXPECT_EQ(verdict_on(error(1.01), error(1)), Verdict::worse);
  EXPECT_EQ(verdict_on(error(0.4), error(1)), Verdict::holds);
  EXPECT_EQ(verdict_on(error(NAN), error(NAN)), Verdict::known_shortfall);
}

TEST(Scoreboard, NoRowIsAsWrongAsTwo) {
  for (const double rows : {0, 2})
    EXPECT_EQ(verdict_on(exactly("rows", rows, 1), exactly("rows", 1, 1)), Verdict::worse);
}

TEST(Scoreboard, RecordingRaisesAFloorAndNeverLowersIt) {
  Floors floors = floors_from(count_at_least("rows", 100));
  floors.raise(board(count_at_least("rows", 50)));
  EXPECT_THAT(floors.text(), testing::EndsWith("\trows\t90\n"));
  floors.raise(board(count_at_least("rows", 400)));
  EXPECT_THAT(floors.text(), testing::EndsWith("\trows\t380\n"));
  EXPECT_THAT(error_of([] { Floors("a\tb\tc\td\t9O\n"); }), HasSubstr("9O"));
}

TEST(Scoreboard, FailsForAWorseFigureAndForOneThatIsNewOrGone) {
  const Floors floors = floors_from(exactly("rows", 2, 1));
  const auto printed = [&](const std::vector<Line>& lines, bool passes) {
    std::ostringstream out;
    EXPECT_EQ(print_scoreboard(lines, floors, always, out), passes) << out.str();
    return out.str();
  };
  EXPECT_THAT(printed(board(exactly("rows", 2, 1)), true), HasSubstr("shortfall yes"));
  EXPECT_THAT(printed(board(exactly("rows", 3, 1)), false),
              HasSubstr("rows 3, against a floor of 2"));
  EXPECT_THAT(printed(board(shown("rows", 3)), false), HasSubstr("NOT MEASURED"));
  auto more = board(exactly("rows", 1, 1));
  more[0].figures.push_back(exactly("ghosts", 0, 0));
  EXPECT_THAT(printed(more, false), HasSubstr("NO FLOOR"));
}

TEST(Scoreboard, RewritesItsTablesAndLeavesTheRestOfThePage) {
  const auto lines = board(exactly("rows", 2, 1));
  EXPECT_EQ(with_tables("Text\n<!-- table: ions -->\n| old |\n\n| typed |\n", lines, always),
            "Text\n<!-- table: ions -->\n| data | fitted on | subject | rows |\n|---|---|---|---|\n"
            "| mix.uimf | yes | m/z 602 | **2** (1) |\n\n| typed |\n");
  EXPECT_THAT(error_of([&] { with_tables("Text\n", lines, always); }), HasSubstr("table: ions"));
}

}  // namespace

}  // namespace driftd::test
