#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "acquisition/support/wells.hpp"
#include "storage/formats/screens/injection_times.hpp"
#include "storage/formats/screens/sample_sheet.hpp"
#include "tests/support/harness/files.hpp"

namespace driftd::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

struct SampleSheets : testing::Test {
  std::vector<SheetEntry> read(const std::string& text, const std::vector<Target>& targets = {}) {
    return read_sample_sheet(scratch.write("sheet.csv", text), warn, targets);
  }

  Scratch scratch;
  std::vector<std::string> warnings;
  Warn warn = [this](const std::string& text) { warnings.push_back(text); };
};

TEST_F(SampleSheets, ACalibrationSampleWithAConcentrationIsAStandard) {
  std::vector<std::string> wells;
  for (const SheetEntry& entry :
       read("Sample Type;Conc. (ng/mL)\nCalibration;2,5\nCalibration;\nTune mix;1\nStd 3;10 µM\n"
            "Low QC;4\nPositive control;\nneg ctrl;\nUnknown;n.d.\n")) {
    const Sample& sample = entry.sample;
    wells.push_back(concat(name_of(role_names, sample.role), " ", sample.concentration.value_or(0),
                           sample.unit));
  }
  EXPECT_THAT(wells,
              ElementsAre("standard 2.5ng/mL", "calibrant 0", "calibrant 0", "standard 10µM",
                          "qc 4ng/mL", "positive_control 0", "negative_control 0", "sample 0"));
  EXPECT_THAT(warnings, ElementsAre());
  EXPECT_THAT(error_of([&] { read("role,concentration\nstandard,ten\n"); }),
              HasSubstr("line 2, column 2"));
}

TEST_F(SampleSheets, RolesThatAreNotKnownAreNamedOnce) {
  const auto sheet = read("role,concentration\nCal 4,5\nSolvent,\nSolvent,\nPC,\nSample 3,\n");
  EXPECT_EQ(sheet.at(0).sample.role, Role::standard);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("samples: 'PC', 'Solvent'.")));
}

TEST_F(SampleSheets, UnusedColumnsAreNamedOnce) {
  read("name,well,formula,Concentraton\na,A1,C6H6,1\nb,A2,C6H6,2\n");
  EXPECT_THAT(warnings,
              ElementsAre(AllOf(HasSubstr("'formula'"), HasSubstr("name it 'concentration'"))));
}

TEST_F(SampleSheets, AWellsTargetsAreNamesFormulasOrMz) {
  const std::vector<Target> known{{.name = "2,4-D"}, {.name = "caffeine"}, {.name = "urea"}};
  const auto sheet =
      read("well,targets\nA1,\"2,4-D\"\nA2,\"caffeine, urea\"\nA3,Urea;C6H6|300.1\n", known);
  EXPECT_THAT(sheet.at(0).sample.targets, ElementsAre("2,4-D"));
  EXPECT_THAT(sheet.at(1).sample.targets, ElementsAre("caffeine", "urea"));
  EXPECT_THAT(sheet.at(2).sample.targets, ElementsAre("urea", "C6H6", "300.1"));
  EXPECT_THAT(error_of([&] { read("well,targets\nA1,cafeine\n", known); }),
              AllOf(HasSubstr("line 2"), HasSubstr("'cafeine' is not among")));
}

TEST_F(SampleSheets, FilesOfOneNameAreToldApartByTheirFolders) {
  const auto sheet = read("file,well\nday1/s1,A1\nD:\\data\\day2\\s1.uimf,B1\n");
  const RunInfo run{.sample = {"s1"}};
  EXPECT_EQ(entries_for(sheet, run, "/x/day1/s1.uimf", warn).at(0).sample.well, "A1");
  EXPECT_EQ(entries_for(sheet, run, "day2/s1.uimf", warn).at(0).sample.well, "B1");
  EXPECT_THAT(warnings, ElementsAre());
  EXPECT_TRUE(entries_for(sheet, run, "day3/s1.uimf", warn).empty());
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("neither")));
}

TEST_F(SampleSheets, RapidFiresTimesBecomeTheMarksOfEachSequence) {
  const InjectionTimes times(
      scratch.write("batch.rftime",
                    "plate  sip  seq  row  col  siptime  sipsensor\r\n-------------------\r\n"
                    "P 1\t1\t1\t1\t2\t10.5\t1\r\nP 1\t2\t1\t3001\t1\t16\t0\r\n"
                    "P 1\t3\t1\t28\t48\t20\t1\r\nP 2\t4\t2\t2\t1\t3\t1\r\n"),
      warn);
  const auto marks = times.marks_for(
      {.sample = {"sequence1"}, .injections = {{.name = "a", .well = "A02"}}}, -0.5, warn);
  EXPECT_THAT(marks,
              ElementsAre(InjectionMark{10, Sample{.name = "a", .plate = "P 1", .well = "A02"}},
                          InjectionMark{15.5},
                          InjectionMark{19.5, Sample{.plate = "P 1", .well = "AB48"}}));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("P 1 AB48")));
  EXPECT_EQ(times.marks_for({.sample = {"sequence2"}}, 0, warn).size(), 1U);
  EXPECT_THAT(error_of([&] { return times.marks_for({.sample = {"plate"}}, 0, warn); }),
              HasSubstr("no sequence"));
  EXPECT_THAT(error_of([&] {
                InjectionTimes(scratch.write("bad.rftime", "P\t1\t1\t1\t1\tsoon\t1\n"), warn);
              }),
              HasSubstr("line 1: column 6 is no time"));
}

TEST(Wells, HaveOneSpellingEach) {
  for (const char* text : {"A2", "a02", " A-2", "A:002"}) EXPECT_EQ(canonical_well(text), "A2");
  EXPECT_EQ(canonical_well("af48"), "AF48");
  for (const char* text : {"", "12", "vial 3", "A", "A2b"}) EXPECT_EQ(canonical_well(text), text);
}

}  // namespace
}  // namespace driftd::test
