#include <gmock/gmock.h>

#include <csignal>

#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

class WatchedDaemon : public testing::Test {
 protected:
  WatchedDaemon() {
    send(simulation::tune_mix_sample(2000), 0, Role::calibrant);
    for (int well = 0; well < 2; ++well) send(matrix, 0);
  }

  /// Returns the run's results.
  v1::Results send(const std::vector<Species>& ions, double hidden_percent,
                   Role role = Role::sample) {
    Frame frame = instrument.acquire(ions, {});
    frame.axes.scan_period_ms *= 1 + hidden_percent / 100;
    ++runs;
    const RunInfo info{
        .sample = {concat("run ", runs), role, "screen", "P1", concat("A", runs), "C18"},
        .gas = "N2",
        .polarity = Polarity::positive,
        .started_unix_s = 1e9 + 60 * runs};
    return daemon.control().results(std::to_string(daemon.send({info, frame, RunEnd{1}}))).at(0);
  }

  Daemon daemon{"", {}, own_loopback_address() + ":0"};
  Instrument instrument{quiet_design(), 1};
  std::vector<Species> matrix = simulation::random_sample(30, 2000, 3000, 1);
  int runs = 0;
};

TEST_F(WatchedDaemon, TheRecurringIonsOutlastAKillABackupAndARebuild) {
  const fs::path copy = daemon.scratch / "copy";
  const auto adopt_copy = [&] {
    fs::remove_all(daemon.state());
    fs::rename(copy, daemon.state());
  };
  const auto expect_seen = [&](double percent) {
    daemon.start();
    daemon.control().wait_until_final(static_cast<std::uint64_t>(runs));
    EXPECT_NEAR(send(matrix, percent).drift().ccs_percent(), percent, 0.25);
  };
  daemon.stop(SIGKILL);
  expect_seen(0.7);
  ASSERT_EQ(daemon.ctl({"backup", copy}).status, 0);
  daemon.stop(SIGTERM);
  adopt_copy();
  expect_seen(-0.7);
  daemon.stop(SIGTERM);
  for (const bool index_lost : {false, true}) {
    if (index_lost) fs::remove(daemon.state() / "store/data.mdb");
    daemon.ctl({"rebuild", copy});
    adopt_copy();
    expect_seen(0.7);
    daemon.stop(SIGTERM);
  }
}

TEST_F(WatchedDaemon, RestoringACalibrationBringsBackTheIonsThatRetiringItForgot) {
  send(matrix, 0.8);
  for (const char* action : {"retire", "restore"})
    ASSERT_EQ(daemon.ctl({"calibrations", action, "1"}).status, 0);
  EXPECT_THAT(daemon.control().results("4").at(0).flags(), testing::Contains("standard_off"));
  daemon.stop(SIGKILL);
  daemon.start();
  EXPECT_NEAR(send(matrix, -0.7).drift().ccs_percent(), -0.7, 0.25);
  const v1::DriftCheck sound = send(matrix, 0).drift();
  EXPECT_TRUE(sound.has_ccs_percent());
  EXPECT_NEAR(sound.ccs_percent(), 0, 0.25);
}

TEST_F(WatchedDaemon, AnAlertLinksToItsWellAndARunSaysWhetherItWasChecked) {
  EXPECT_THAT(daemon.ctl({"results", "2"}).err, HasSubstr("not checked"));
  EXPECT_THAT(daemon.ctl({"results", "3"}).err, HasSubstr("recurring ions: CCS"));
  for (int well = 0; well < 2; ++well) send(matrix, 0.8);
  const auto alerts = csv_rows(daemon.ctl({"alerts", "--format", "csv"}).out);
  ASSERT_EQ(alerts.size(), 1U);
  EXPECT_EQ(alerts[0].at("well"), "A5");
  EXPECT_EQ(alerts[0].at("cartridge"), "C18");
  EXPECT_EQ(alerts[0].at("polarity"), "positive");
  EXPECT_THAT(alerts[0].at("link"), testing::MatchesRegex("http://127[0-9.:]*/run/5"));
  const auto again =
      csv_rows(daemon.ctl({"campaign", "screen", "--show", "again", "--format", "csv"}).out);
  ASSERT_EQ(again.size(), 2U);
  EXPECT_THAT(again[0].at("why"), HasSubstr("recurring ions"));
}

TEST_F(WatchedDaemon, TheConfiguredZoneIsGivenToAStartWithoutOne) {
  daemon.reload("[analysis]\ntime_zone = \"-08:00\"\n");
  for (const bool unknown : {true, false}) {
    const auto id =
        daemon.send({RunInfo{.started_unix_s = 1e9, .zone_unknown = unknown}, RunEnd{0}});
    EXPECT_EQ(daemon.control().run(std::to_string(id)).started_unix_s(),
              unknown ? 1e9 + 8 * 3600 : 1e9);
  }
}

}  // namespace
}  // namespace driftd::test
