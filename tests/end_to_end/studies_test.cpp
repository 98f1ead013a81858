#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <regex>
#include <set>

#include "storage/formats/open_raw_file.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// A blank, a QC and two samples, as files.
struct StudyFiles {
  StudyFiles() {
    EXPECT_EQ(driftctl({"simulate", "study", "--samples", "4", "--compounds", "18", "--output",
                        scratch / ""})
                  .status,
              0);
  }
  [[nodiscard]] std::string run(const std::string& name) const {
    return scratch / "runs" / (name + ".uimf");
  }
  [[nodiscard]] Finished ctl(const std::string& command, const Words& more) const {
    Words words{command,
                run("blank1"),
                run("qc1"),
                run("control1"),
                run("treated1"),
                "--sample-sheet",
                scratch / "sheet.csv",
                "--calibrant-run",
                scratch / "tunemix.uimf"};
    words.insert(words.end(), more.begin(), more.end());
    return driftctl(words);
  }

  Scratch scratch;
};

std::vector<std::string> values_of(const std::string& mgf, const std::string& key) {
  const std::regex line("\n" + key + "=([^\n]*)");
  return {std::sregex_token_iterator(mgf.begin(), mgf.end(), line, 1), {}};
}

TEST(StudyCommands, TheSpectraForGnpsAndSiriusHaveTheIdsOfTheTable) {
  const StudyFiles study;
  const Finished aligned =
      study.ctl("align", {"--for", "gnps", "--spectra", study.scratch / "a.mgf"});
  std::map<std::string, CsvRow> by_id;
  for (const CsvRow& row : csv_rows(aligned.out)) by_id[row.at("row ID")] = row;
  ASSERT_EQ(by_id.size(), 15U) << aligned.err;
  const std::string mgf = study.ctl("spectra", {"--for", "gnps"}).out;
  EXPECT_EQ(mgf, contents(study.scratch / "a.mgf"));
  const auto scans = values_of(mgf, "SCANS");
  EXPECT_GE(std::set(scans.begin(), scans.end()).size(), 12U);
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const CsvRow& row = by_id.at(scans[i]);
    EXPECT_EQ(values_of(mgf, "PEPMASS").at(i), row.at("row m/z"));
    EXPECT_NEAR(std::stod(values_of(mgf, "RTINSECONDS").at(i)),
                60 * row.number("row retention time"), 0.02);
    EXPECT_EQ(row.at("blank1.mzML Peak area"), "0");
  }
  const std::string sirius = study.ctl("spectra", {"--for", "sirius"}).out;
  EXPECT_THAT(sirius, Not(HasSubstr("\nION")));
  EXPECT_EQ(values_of(sirius, "FEATURE_ID"), scans);
  EXPECT_EQ(values_of(sirius, "CHARGE").size(), scans.size());
  EXPECT_THAT(study.ctl("spectra", {}).out,
              testing::AllOf(HasSubstr("ION_MOBILITY="), Not(HasSubstr("SCANS"))));
  EXPECT_THAT(study.ctl("align", {"--spectra", study.scratch / "a.mgf"}).err, HasSubstr("--force"));
  EXPECT_THAT(study.ctl("align", {"--for", "mzmine"}).err, HasSubstr("sirius"));
}

TEST(StudyCommands, StoredRunsGiveTheTableThatTheirFilesDo) {
  const StudyFiles study;
  const Daemon daemon;
  ASSERT_EQ(daemon
                .ctl({"replay", study.run("blank1"), study.run("qc1"), study.run("control1"),
                      study.run("treated1"), "--inlet", "lc", "--calibrant-run",
                      study.scratch / "tunemix.uimf"})
                .status,
            0);
  const Finished stored =
      daemon.ctl({"align", "2", "3", "4", "5", "--sample-sheet", study.scratch / "sheet.csv",
                  "--fill-gaps", "--format", "csv"});
  EXPECT_EQ(csv_rows(stored.out).size(), 15U) << stored.err;
  EXPECT_EQ(stored.out, study.ctl("align", {"--fill-gaps", "--format", "csv"}).out);

  const std::string mz = csv_rows(stored.out).at(0).at("mz");
  for (const Words& options :
       {Words{"--from-s", "10", "--to-s", "40"}, {"--mobilogram"}, {"--fragments"}}) {
    Words words{"extract", "3", mz, "--format", "csv"};
    words.insert(words.end(), options.begin(), options.end());
    const std::string from_store = daemon.ctl(words).out;
    words[1] = study.run("qc1");
    EXPECT_GT(csv_rows(from_store).size(), 20U);
    EXPECT_EQ(driftctl(words).out, from_store);
  }
}

TEST(StudyCommands, AFileIsExportedWithNoDaemonAndNeverOntoItself) {
  const StudyFiles study;
  const std::string file = study.run("blank1");
  ASSERT_EQ(driftctl({"export", file, study.scratch / "a.jsonl", "--inlet", "lc"}).status, 0);
  const std::string lines = contents(study.scratch / "a.jsonl");
  EXPECT_EQ(lines, driftctl({"process", file, "--inlet", "lc", "--format", "jsonl"}).out);
  EXPECT_THAT(lines, testing::ContainsRegex(R"("isotope_intensities":\[[0-9]+,[0-9]+)"));
  ASSERT_EQ(driftctl({"export", file, study.scratch / "a.mzML", "--frames", "3-4"}).status, 0);
  const auto copy = open_raw_file(study.scratch / "a.mzML");
  EXPECT_TRUE(copy->next() && copy->next() && !copy->next());
  EXPECT_THAT(driftctl({"export", file, file, "--force"}).err,
              HasSubstr("is the file that is exported"));
}

TEST(StudyCommands, ProcessWarnsWhenItSumsAFileInWhichThingsElute) {
  const StudyFiles study;
  EXPECT_THAT(driftctl({"process", study.run("qc1")}).err, HasSubstr("--inlet lc"));
  EXPECT_THAT(driftctl({"process", study.run("qc1"), "--inlet", "single"}).err,
              Not(HasSubstr("--inlet lc")));
  ASSERT_EQ(driftctl({"simulate", "--frames", "12", "--bits", "0", "--output",
                      study.scratch / "infused.uimf"})
                .status,
            0);
  EXPECT_THAT(driftctl({"process", study.scratch / "infused.uimf"}).err,
              Not(HasSubstr("--inlet lc")));
}

}  // namespace
}  // namespace driftd::test
