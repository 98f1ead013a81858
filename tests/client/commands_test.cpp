#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <cmath>
#include <csignal>
#include <fstream>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;
using testing::Not;

TEST(Commands, StatusFailsWithoutADaemonAndSaysWhatToDo) {
  const Scratch scratch;
  const Finished finished = driftctl({"--state", scratch / "none", "status"});
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, HasSubstr("start it"));
}

TEST(Commands, SimulatedFilesGiveTheirTrueCcsAndABadFileStopsNoOther) {
  const Scratch scratch;
  ASSERT_EQ(driftctl({"simulate", "calibrant", "--frames", "2", "--output", scratch / "tune.uimf"})
                .status,
            0);
  ASSERT_EQ(driftctl({"simulate", "--frames", "2", "--output", scratch / "a.uimf"}).status, 0);
  const Finished finished =
      driftctl({"process", scratch.write("bad.uimf", "no"), scratch / "a.uimf", "--calibrant-run",
                scratch / "tune.uimf", "--format", "csv"});
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, HasSubstr("bad.uimf"));
  const auto rows = csv_rows(finished.out);
  for (const CsvRow& truth : csv_rows(driftctl({"simulate", "--truth", "--format", "csv"}).out)) {
    EXPECT_TRUE(std::ranges::any_of(rows, [&](const CsvRow& row) {
      return row.at("run") == "a" && std::abs(row.number("mz") - truth.number("mz")) < 0.03 &&
             std::abs(row.number("ccs_a2") / truth.number("ccs_a2") - 1) < 0.005;
    })) << truth.at("name");
  }
}

TEST(Commands, ABatchGivesTheSameRowsInTheSameOrderOnAnyNumberOfCores) {
  const Scratch scratch;
  const auto simulated = [&](const std::string& name, Words options) {
    options.insert(options.begin(), "simulate");
    options.insert(options.end(), {"--frames", "1", "--output", scratch / name});
    EXPECT_EQ(driftctl(options).status, 0);
    return (scratch / name).string();
  };
  Words batch{"process", "--format", "csv"};
  for (int i = 1; i <= 7; ++i)
    batch.push_back(simulated(concat("s", i, ".uimf"), {"--seed", concat(i)}));
  batch.insert(batch.end() - 3, scratch.write("bad.uimf", "no"));
  const std::string tune = simulated("tune.uimf", {"calibrant"});
  const auto expect_the_same = [&](const Words& more) {
    Words command = batch;
    command.insert(command.end(), more.begin(), more.end());
    command.insert(command.end(), {"--threads", "1"});
    const Finished alone = driftctl(command);
    command.back() = "3";
    const Finished shared = driftctl(command);
    EXPECT_EQ(shared.status, 1);
    EXPECT_THAT(shared.err, HasSubstr("bad.uimf"));
    EXPECT_TRUE(shared.out == alone.out);
    EXPECT_NE(csv_rows(shared.out).at(0).at("ccs_a2"), "");
  };
  expect_the_same({"--calibrant-run", tune});
  // The last file calibrates those before it.
  expect_the_same(
      {tune, "--sample-sheet", scratch.write("sheet.csv", "file,role\ntune.uimf,calibrant\n")});
}

TEST(Commands, WatchPrintsPlainLinesInAPipe) {
  const Daemon daemon;
  daemon.send(small_runs());
  const Finished finished = daemon.ctl({"watch", "--after", "0", "--runs", "2"});
  EXPECT_THAT(finished.out, HasSubstr("run 2 'P1 A1' complete"));
  EXPECT_THAT(finished.out, Not(HasSubstr("\x1b")));
}

TEST(Commands, AWrongOptionIsAUsageError) {
  EXPECT_EQ(driftctl({"process"}).status, 2);
  EXPECT_THAT(driftctl({"process", "a.uimf", "--polarity", "up"}).err, HasSubstr("positive"));
}

TEST(Commands, TheUsualMistakesAreNamed) {
  const Scratch scratch;
  const std::string run = scratch / "a.uimf";
  ASSERT_EQ(driftctl({"simulate", "--frames", "1", "--output", run}).status, 0);
  EXPECT_THAT(driftctl({"proces", run}).err, HasSubstr("no command 'proces'"));
  EXPECT_THAT(driftctl({"process", run, "--calibrants", run}).err, HasSubstr("--calibrant-run"));
  EXPECT_THAT(driftctl({"process", run, "--trim-first", "5"}).err, HasSubstr("after trimming"));
  EXPECT_THAT(driftctl({"replicates", run, run}).err, HasSubstr("given twice"));
  EXPECT_THAT(driftctl({"spectra", scratch / "b.uimf"}).err, HasSubstr("no such file"));
  EXPECT_THAT(driftctl({"export", "out.csv", "1"}).err, HasSubstr("the run first"));
}

TEST(Commands, AnInterruptedCommandLeavesNoDraft) {
  const Scratch scratch;
  fs::create_directory(scratch / "out");
  ASSERT_EQ(driftctl({"simulate", "--frames", "1", "--output", scratch / "a.uimf"}).status, 0);
  // It opens its output, and then waits for a list that never comes.
  ASSERT_EQ(::mkfifo((scratch / "list").c_str(), 0600), 0);
  Process spectra({program("driftctl"), "spectra", scratch / "a.uimf", "--targets",
                   scratch / "list", "-o", scratch / "out/a.mgf"});
  const std::ofstream list(scratch / "list");
  ASSERT_FALSE(fs::is_empty(scratch / "out"));
  spectra.signal(SIGTERM);
  EXPECT_EQ(spectra.wait().status, 128 + SIGTERM);
  EXPECT_TRUE(fs::is_empty(scratch / "out"));
}

TEST(Commands, ALongStatePathStillWorks) {
  const Scratch scratch;
  const std::string state = scratch / std::string(150, 'x');
  Process daemon({program("driftd"), "--state", state, "--http", "off"});
  daemon.await_line("is ready");
  EXPECT_EQ(driftctl({"--state", state, "status"}).status, 0);
}

}  // namespace
}  // namespace driftd::test
