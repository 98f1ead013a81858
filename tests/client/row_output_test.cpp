#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <set>
#include <sstream>

#include "storage/formats/tables/results_sheet.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

TEST(RowOutput, AWarningOfManyRunsIsNotRepeatedAndARunsFlagsAreSaidOnce) {
  NEEDS_REAL_DATA();
  const std::string file = data("raw/slim_sparse.uimf");
  EXPECT_THAT(driftctl({"process", file, file, file}).err,
              testing::ContainsRegex("^(driftctl: warning: slim_sparse: [^\n]*\n)+"
                                     "(driftctl: warning: also for slim_sparse, slim_sparse: "
                                     "[^\n]*\n)+$"));
  EXPECT_THAT(driftctl({"process", data("raw/tunemix_neg_single.uimf"), "--calibrant-run",
                        data("raw/tunemix_pos_single.uimf")})
                  .err,
              testing::HasSubstr("the whole run is flagged foreign_calibration"));
}

TEST(RowOutput, RowsAreChosenAndWrittenToAFileThatIsNotReplacedUnasked) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const auto process = [&](Words words) {
    words.insert(words.begin(), {"process", data("raw/tunemix_pos_single.uimf"), "--targets",
                                 scratch.write("t.csv", "name,mz\nthere,622.029\nabsent,5000\n")});
    return driftctl(words);
  };
  const auto all = csv_rows(process({"--format", "csv"}).out);
  const auto sure = std::ranges::count_if(all, [](const CsvRow& row) {
    return row.at("confidence").empty() || row.number("confidence") >= 0.9005;
  });
  ASSERT_LT(sure, std::ssize(all));

  const fs::path path = scratch / "rows.csv";
  EXPECT_EQ(process({"--min-confidence", "0.9005", "-o", path}).out, "");
  EXPECT_EQ(std::ssize(csv_rows(contents(path))), sure);
  EXPECT_THAT(process({"-o", path}).err, testing::HasSubstr("exists already"));
  EXPECT_EQ(process({"--targets-only", "-o", path, "--force"}).status, 0);
  std::set<std::string> names;
  for (const CsvRow& row : csv_rows(contents(path))) names.insert(row.at("target"));
  EXPECT_THAT(names, testing::ElementsAre("absent", "there"));
  EXPECT_THAT(process({"--min-confidence", "90"}).err, testing::HasSubstr("from 0 to 1"));
}

TEST(RowOutput, RowsOfALowerQualityAreLeftOutButAnAbsentTargetIsNot) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const auto process = [&](const std::string& least) {
    return driftctl({"process", data("raw/tunemix_pos_single.uimf"), "--format", "csv", "--targets",
                     scratch.write("t.csv", "name,mz\nabsent,5000\n"), "--min-quality", least});
  };
  const auto qualities = [&](const std::string& least) {
    std::set<std::string> seen;
    for (const CsvRow& row : csv_rows(process(least).out)) seen.insert(row.at("quality"));
    return seen;
  };
  EXPECT_THAT(qualities("good"), testing::ElementsAre("", "good"));
  EXPECT_THAT(qualities("check"), testing::ElementsAre("", "check", "good"));
  EXPECT_THAT(qualities("poor"), testing::ElementsAre("", "check", "good", "poor"));
  EXPECT_THAT(process("best").err, testing::HasSubstr("good, check"));
}

TEST(RowOutput, ALongTableForATerminalStartsWithWhatMatters) {
  v1::Results results;
  for (int mz = 100; mz < 300; ++mz) {
    v1::Row& row = *results.add_rows();
    row.set_mz(mz);
    row.set_intensity(mz);
    if (mz == 110) row.mutable_target()->set_name("wanted");
    if (mz == 120) row.set_match("known");
    if (mz != 130) row.add_flags("broad");
  }
  std::ostringstream out;
  ResultsSheet sheet(out, Format::csv, {true, false});
  sheet.add(results);
  sheet.finish();
  std::vector<double> order;
  for (const CsvRow& row : csv_rows(out.str())) order.push_back(row.number("mz"));
  ASSERT_EQ(order.size(), 200U);
  order.resize(5);
  EXPECT_THAT(order, testing::ElementsAre(110, 120, 130, 299, 298));
}

}  // namespace
}  // namespace driftd::test
