#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <sstream>

#include "storage/formats/configuration/configuration.hpp"
#include "storage/formats/tables/lists.hpp"
#include "storage/formats/tables/sheet_writer.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

std::vector<Calibrant> calibrants_in(const std::string& bytes) {
  const Scratch scratch;
  return read_calibrants(scratch.write("list.csv", bytes), [](const std::string&) {});
}

TEST(Tables, AListReadsTheSameHoweverItWasSaved) {
  const std::string plain = "name,mz,z,ccs\nabc,118.0863,1,121.3\n";
  std::string utf16 = "\xff\xfe";
  for (const char c : plain) utf16 += {c, '\0'};
  for (const std::string& bytes : std::vector<std::string>{
           plain, utf16, "\xef\xbb\xbfName;M/Z;Charge;CCS\r\nabc;118,0863;1;121,3\r\n;;;\r\n",
           "My calibrants\n\nCOMPOUND\tm/z\tz\tCCS (\xc5\xb2)\n\nabc\t 118.0863 \t1+\t121.3",
           "ccs|name|mz|z\r121.3|\"abc\"|118.0863|1\r"}) {
    EXPECT_TRUE(calibrants_in(bytes) == (std::vector<Calibrant>{{"abc", 118.0863, 1, 121.3}}))
        << bytes;
  }
}

TEST(Tables, AWindowsCodePageBecomesUtf8) {
  EXPECT_EQ(calibrants_in("name,mz,ccs\ncaf\xe9ine,195.1,140\n").at(0).name, "caféine");
}

TEST(Tables, AMistakeIsNamedWithItsFileLineAndColumn) {
  EXPECT_THAT(error_of([] { calibrants_in("name,mz,ccs\na,100,120\nb,1O0,130\n"); }),
              AllOf(HasSubstr("list.csv"), HasSubstr("line 3"), HasSubstr("mz")));
  EXPECT_THAT(error_of([] { calibrants_in("name,mz\na,100\n"); }), HasSubstr("ccs"));
  EXPECT_THAT(error_of([] { calibrants_in("mz,ccs,CCS\n100,120,130\n"); }), HasSubstr("list.csv"));
}

TEST(Tables, TextThatASpreadsheetWouldRunStaysText) {
  std::ostringstream out;
  SheetWriter sheet(out, Format::csv, {"name", "value"});
  for (const char* name : {"=1+1", "@SUM(A1)", "+cmd", "-cmd"})
    sheet.add({Value::text(name), Value::number(-1.5, 1)});
  sheet.finish();
  for (const CsvRow& row : csv_rows(out.str())) {
    EXPECT_EQ(row.at("name")[0], '\'');
    EXPECT_EQ(row.at("value"), "-1.5");
  }
}

TEST(Tables, JsonEscapesWhatItMust) {
  std::ostringstream out;
  SheetWriter sheet(out, Format::jsonl, {"name", "+ccs"});
  sheet.add({Value::text("a\"b\\"), Value()});
  sheet.finish();
  EXPECT_EQ(out.str(), "{\"name\":\"a\\\"b\\\\\",\"ccs\":null}\n");
}

TEST(Tables, JsonKeepsEachCharacterWhole) {
  EXPECT_EQ(json_string("β-alanine, 231 Å², 中 😀"), "\"β-alanine, 231 Å², 中 😀\"");
  EXPECT_EQ(json_string("\n\x7f\u009b\u2028"), R"("\u000a\u007f\u009b\u2028")");
}

TEST(Configuration, AnUnknownKeyIsNamedWithTheKeysThatExist) {
  const Scratch scratch;
  EXPECT_THAT(
      error_of([&] { read_configuration(scratch.write("a.toml", "[store]\nbudget = 3\n")); }),
      AllOf(HasSubstr("line 2"), HasSubstr("raw_budget_gb")));
}

TEST(Tables, ATargetsCcsIsReadAndOneThatIsUnclearCostsOnlyItself) {
  const Scratch scratch;
  std::vector<std::string> warnings;
  const auto read = [&](const std::string& text) {
    return read_targets(scratch.write("targets.csv", text),
                        [&](const std::string& warning) { warnings.push_back(warning); });
  };
  const auto targets = read("name,mz,CCS\na,195.09,140.9\nb,200,about 150\nc,300,n/a\nd,400,0\n");
  ASSERT_EQ(targets.size(), 4);
  EXPECT_EQ(targets[0].ccs_a2, 140.9);
  EXPECT_FALSE(targets[1].ccs_a2 || targets[2].ccs_a2 || targets[3].ccs_a2);
  EXPECT_FALSE(read("name,mz,CCS [M+H],CCS [M+Na]\na,195.09,141,150\n").at(0).ccs_a2);
  EXPECT_EQ(warnings.size(), 2);
}

}  // namespace
}  // namespace driftd::test
