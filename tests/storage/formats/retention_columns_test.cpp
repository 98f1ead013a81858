#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "storage/formats/tables/library_file.hpp"
#include "storage/formats/tables/lists.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

struct ReadRetention {
  ReadRetention(const std::string& headings, const std::string& cells) {
    const Scratch scratch;
    const std::string text = "name,mz,ccs," + headings + "\na,200,150," + cells + "\n";
    stated = read_targets(scratch.write("a.csv", text),
                          [&](const std::string& warning) { warnings += warning; })
                 .at(0)
                 .retention;
    EXPECT_EQ(read_library(scratch / "a.csv", [](const std::string&) {}).entries.at(0).retention,
              stated);
  }

  std::optional<StatedRetention> stated;
  std::string warnings;
};

TEST(RetentionColumns, TheHeadingOrTheCellGivesTheUnitAndMinutesAreUsual) {
  for (const auto& [heading, cell] :
       std::vector<std::pair<std::string, std::string>>{{"rt", "1.5"},
                                                        {"RT (min)", "1.5"},
                                                        {"Retention Time [s]", "90"},
                                                        {"retention_s", "90"},
                                                        {"rt_sec", "90"},
                                                        {"rt_min", "1.5"},
                                                        {"RTINSECONDS", "90"},
                                                        {"PrecursorRT", "1.5"},
                                                        {"trace,tR (min)", "a,1.5"},
                                                        {"Average Rt(min)", "1.5"},
                                                        {"rt", "90 s"}}) {
    const ReadRetention read(heading, cell);
    EXPECT_EQ(read.stated, StatedRetention{90}) << heading;
    EXPECT_EQ(read.warnings, "");
  }
}

TEST(RetentionColumns, AToleranceHasTheUnitOfItsTimeAndAWindowIsTwiceAsWide) {
  const StatedRetention right{90, 15};
  EXPECT_EQ(ReadRetention("rt,rt tolerance", "1.5,0.25").stated, right);
  EXPECT_EQ(ReadRetention("rt (s),rt tol", "90,15").stated, right);
  EXPECT_EQ(ReadRetention("rt,RT tolerance (s)", "1.5,15").stated, right);
  EXPECT_EQ(
      ReadRetention("Explicit Retention Time,Explicit Retention Time Window", "1.5,0.5").stated,
      right);
}

TEST(RetentionColumns, WhatIsUnclearIsToldAndNotUsed) {
  for (const auto& [heading, cell] :
       std::vector<std::pair<std::string, std::string>>{{"rt (ms)", "20"},
                                                        {"rt", "early"},
                                                        {"rt,rt tolerance", "2,-1"},
                                                        {"rt HILIC,rt RP", "2,3"},
                                                        {"rt min,rt max", "2,3"}}) {
    const ReadRetention read(heading, cell);
    EXPECT_FALSE(read.stated) << heading;
    EXPECT_THAT(read.warnings, testing::HasSubstr("not used")) << heading;
  }
  EXPECT_FALSE(ReadRetention("rt", "-1").stated);
}

TEST(RetentionColumns, AnMspLibraryStatesMinutes) {
  const Scratch scratch;
  const fs::path file = scratch.write(
      "a.msp", "NAME: a\nPRECURSORMZ: 200\nCCS: 150\nRETENTIONTIME: 1.5\nNum Peaks: 0\n");
  EXPECT_EQ(read_library(file, [](const std::string&) {}).entries.at(0).retention,
            StatedRetention{90});
}

}  // namespace
}  // namespace driftd::test
