#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <csignal>

#include "acquisition/simulation/scenario.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "storage/formats/uimf/reader.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

Words with(Words first, const Words& more) {
  first.insert(first.end(), more.begin(), more.end());
  return first;
}

TEST(RealRuns, ASubscriberGetsEveryReferencePeptideWithItsCharge) {
  NEEDS_REAL_DATA();
  const Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  ASSERT_EQ(daemon
                .ctl({"replay", data("raw/peptides_4bit_encoded.uimf"), "--polarity", "positive",
                      "--calibrants", data("tables/peptides_ccs.csv")})
                .status,
            0);
  const v1::Results results =
      await_event(subscriber, [](const v1::Event& one) { return one.ccs().revision() == 1; }).ccs();
  for (const CsvRow& peptide : csv_rows(contents(data("tables/peptides_ccs.csv")))) {
    EXPECT_TRUE(std::ranges::any_of(results.rows(), [&](const v1::Row& row) {
      return std::abs(row.mz() / peptide.number("mz") - 1) < 6e-5 &&
             row.charge() == peptide.number("z") &&
             std::abs(row.ccs_a2() / peptide.number("ccs") - 1) < 0.01;
    })) << peptide.at("name");
  }
  EXPECT_LE(results.calibrations(0).calibration().mean_error_percent(), 0.4);
  EXPECT_LE(results.calibrations(0).calibration().worst_error_percent(), 1);
}

TEST(RealRuns, ProcessAndReplayGiveIdenticalNumbers) {
  NEEDS_REAL_DATA();
  for (const Words& options :
       std::vector<Words>{{data("raw/peptides_4bit_encoded.uimf"), "--calibrants",
                           data("tables/peptides_ccs.csv")},
                          {data("raw/tunemix_pos_stepped.uimf"), "--calibrants", "tunemix"},
                          {data("raw/tunemix_pos_stepped.uimf"), "--frames", "7", "--calibrant-run",
                           data("raw/tunemix_pos_single.uimf")}}) {
    const Daemon daemon;
    const Finished offline = driftctl(with({"process", "--format", "csv"}, options));
    ASSERT_EQ(offline.status, 0) << offline.err;
    EXPECT_GT(csv_rows(offline.out).size(), 150U);
    EXPECT_TRUE(without_ids(daemon.ctl(with({"replay", "--format", "csv"}, options)).out) ==
                without_ids(offline.out));
    EXPECT_TRUE(without_ids(daemon.ctl({"results", "--format", "csv"}).out) ==
                without_ids(offline.out));
  }
}

TEST(RealRuns, AWatersFileOfFragmentsAloneIsReadAndSaysWhyItHasNoRows) {
  NEEDS_REAL_DATA();
  const Finished finished = driftctl({"process", data("waters/cyclic_fragments.mzML.gz")});
  EXPECT_EQ(finished.status, 0);
  EXPECT_THAT(finished.err, testing::HasSubstr("no precursor frames"));
}

TEST(CalibrantRun, OneThatIsPlainServesSamplesThatAreGivenASequence) {
  const Scratch scratch;
  const std::string sample = scratch / "sample.uimf";
  ASSERT_EQ(driftctl({"simulate", "--output", sample, "--bits", "5", "--compounds", "0"}).status,
            0);
  const std::string sequence = open_raw_file(sample)->info().sequence;
  ASSERT_EQ(
      driftctl({"simulate", "calibrant", "--output", scratch / "mix.uimf", "--bits", "0"}).status,
      0);
  const Finished finished = driftctl({"process", sample, "--sequence", sequence, "--calibrant-run",
                                      scratch / "mix.uimf", "--format", "csv"});
  ASSERT_EQ(finished.status, 0) << finished.err;
  EXPECT_NEAR(csv_rows(finished.out).at(0).number("ccs_a2"), simulation::internal_standard().ccs_a2,
              0.5);
}

TEST(RealRuns, EveryRawFileIsReadWithNoOption) {
  NEEDS_REAL_DATA();
  for (const auto& file : fs::directory_iterator(data("raw"))) {
    const Finished finished = driftctl({"process", file.path(), "--format", "csv"});
    EXPECT_EQ(finished.status, 0) << finished.err;
    EXPECT_THAT(finished.out, testing::StartsWith("run,mz,charge,arrival_ms"));
  }
}

TEST(RealRuns, DemuxConservesIntensityAndItsOutputIsNotDecodedAgain) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const fs::path raw = data("raw/peptides_4bit_encoded.uimf");
  ASSERT_EQ(driftctl({"demux", raw, scratch / "once.uimf"}).status, 0);
  const Counts once = uimf::Reader(scratch / "once.uimf").read(1).counts;
  EXPECT_NEAR(once.total() / uimf::Reader(raw).read(1).counts.total(), 0.975, 0.025);
  EXPECT_THAT(driftctl({"demux", scratch / "once.uimf", scratch / "twice.uimf"}).err,
              HasSubstr("already decoded"));
  EXPECT_TRUE(uimf::Reader(scratch / "twice.uimf").read(1).counts == once);
  EXPECT_THAT(driftctl({"demux", raw, scratch / "once.uimf"}).err, HasSubstr("--force"));
}

TEST(RealRuns, ADecodedFileGivesTheIonsOfTheRawOne) {
  NEEDS_REAL_DATA();
  const Scratch scratch;
  const fs::path raw = data("raw/peptides_4bit_encoded.uimf");
  ASSERT_EQ(driftctl({"demux", raw, scratch / "decoded.uimf"}).status, 0);
  const auto ions = [](const fs::path& path) {
    return static_cast<double>(csv_rows(driftctl({"process", path, "--format", "csv"}).out).size());
  };
  EXPECT_NEAR(ions(scratch / "decoded.uimf") / ions(raw), 1, 0.1);
}

TEST(RealRuns, StatedConditionsDoNotHideThoseOfTheCalibrantRun) {
  NEEDS_REAL_DATA();
  const Finished finished = driftctl({"process", data("raw/tunemix_pos_stepped.uimf"), "--frames",
                                      "1", "--field-v-per-cm", "10.9", "--calibrant-run",
                                      data("raw/tunemix_pos_single.uimf")});
  EXPECT_THAT(finished.err, HasSubstr("which is kept over the given 10.9"));
  EXPECT_THAT(finished.err, HasSubstr("no CCS"));
}

TEST(RealRuns, ReplayOutlastsARestart) {
  NEEDS_REAL_DATA();
  Daemon daemon;
  client::Subscriber subscriber(daemon.connection());
  const std::string file = data("raw/tunemix_pos_stepped.uimf");
  Process replay(
      {program("driftctl"), "--state", daemon.state(), "replay", file, "--format", "csv"});
  await_event(subscriber, &v1::Event::has_run);
  daemon.stop(SIGKILL);
  daemon.start();
  EXPECT_TRUE(without_ids(replay.wait().out) ==
              without_ids(driftctl({"process", file, "--format", "csv"}).out));
}

}  // namespace
}  // namespace driftd::test
