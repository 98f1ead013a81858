#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <csignal>
#include <sstream>

#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

TEST(Campaign, AHiddenFaultAlertsSurvivesARestartAndNamesTheWellsToRepeat) {
  simulation::Scenario scenario = light_campaign(30);
  scenario.campaign = "screen";
  scenario.hidden_fault = [](std::uint32_t sample) { return sample >= 25 ? 0.01 : 0.0; };
  Daemon daemon;
  EXPECT_EQ(daemon.ctl({"alerts"}).status, 0);
  const std::uint64_t last = daemon.send(records_of(scenario));
  daemon.stop(SIGKILL);
  daemon.start();

  const Finished alerts = daemon.ctl({"alerts", "--format", "csv"});
  EXPECT_GT(alerts.status, 2);
  const auto raised = csv_rows(alerts.out);
  ASSERT_EQ(raised.size(), 1U) << alerts.out;
  EXPECT_EQ(raised[0].at("kind"), "ccs_drift");
  EXPECT_THAT(daemon.control().results(std::to_string(last)).at(0).flags(), Contains("alert"));

  std::vector<std::string> wells;
  for (const CsvRow& row :
       csv_rows(daemon.ctl({"campaign", "--show", "again", "--format", "csv"}).out))
    wells.push_back(row.at("well"));
  EXPECT_THAT(wells, testing::ElementsAre("C2", "C3", "C4", "C5", "C6"));
  EXPECT_EQ(daemon.ctl({"alerts", "--ack", raised[0].at("id")}).status, 0);

  ASSERT_EQ(daemon.ctl({"alerts", "--ack", raised[0].at("id"), "--new-baseline"}).status, 0);
  EXPECT_THAT(daemon.ctl({"reprocess", std::to_string(last)}).out, HasSubstr("alert"));
  const v1::Results reprocessed = daemon.control().results(std::to_string(last)).at(0);
  for (const v1::Row& row : reprocessed.rows()) EXPECT_NE(row.quality(), "good");
}

TEST(Campaign, TheFollowingCalibrantRunRevisesEarlierRunsAndOldRevisionsStay) {
  simulation::Scenario scenario = light_campaign(4);
  scenario.calibrant_every = 3;
  const Daemon daemon("[calibration]\nbracketing = 'interpolated'\n");
  client::Subscriber subscriber(daemon.connection());
  daemon.send(records_of(scenario));
  const v1::Event revised =
      await_event(subscriber, [](const v1::Event& one) { return one.ccs().revision() == 2; });
  EXPECT_EQ(revised.run_id(), 2U);
  EXPECT_EQ(revised.ccs().calibrations_size(), 2);
  EXPECT_EQ(daemon.control().results("2", 1).at(0).calibrations_size(), 1);
  EXPECT_EQ(daemon.control().results("2", 1).at(0).revision_reason(), "");
  EXPECT_THAT(revised.ccs().revision_reason(),
              testing::MatchesRegex("calibration 2 from '.*' now serves it"));

  ASSERT_EQ(daemon.ctl({"calibrations", "retire", "1"}).status, 0);
  const v1::Results now = daemon.control().results("2").at(0);
  EXPECT_EQ(now.revision(), 3U);
  EXPECT_THAT(now.revision_reason(), testing::MatchesRegex("calibration 1 from '.*' was retired"));
  EXPECT_EQ(now.calibrations(0).calibration().id(), 2U);
}

TEST(Campaign, AStoredRunCanBeReprocessedWithOtherSettings) {
  const Daemon daemon;
  daemon.send(small_runs());
  const Finished again =
      daemon.ctl({"reprocess", "2", "--calibration", "standard", "--format", "csv"});
  ASSERT_EQ(again.status, 0) << again.err;
  EXPECT_EQ(csv_rows(again.out).at(0).at("method"), "standard");
  EXPECT_EQ(daemon.control().results("2", 1).at(0).method(), "enhanced");
  EXPECT_THAT(daemon.ctl({"reprocess", "2", "--frames", "1"}).err, HasSubstr("--trim-first"));
  EXPECT_THAT(daemon.ctl({"reprocess", "2", "--campaign", "x"}).err, HasSubstr("keeps its"));
}

TEST(Campaign, RetiringReachesEveryRunThatUsedTheCalibration) {
  const Daemon daemon;
  daemon.send(small_runs(1));
  ASSERT_EQ(daemon.ctl({"reprocess", "2", "--calibrant-run", "1"}).status, 0);
  ASSERT_EQ(daemon.ctl({"calibrations", "pin", "1"}).status, 0);
  std::vector<Record> old = small_runs(1);
  old.erase(old.begin(), std::ranges::find_if(old, [](const Record& record) {
                           return std::holds_alternative<RunEnd>(record);
                         }) + 1);
  std::get<RunInfo>(old.front()).started_unix_s = 1e8;
  daemon.send(old);
  ASSERT_EQ(daemon.control().results("3").at(0).calibrations_size(), 1);

  ASSERT_EQ(daemon.ctl({"calibrations", "unpin", "1"}).status, 0);
  ASSERT_EQ(daemon.ctl({"calibrations", "retire", "1"}).status, 0);
  for (const char* run : {"2", "3"})
    EXPECT_THAT(daemon.control().results(run).at(0).reason(), HasSubstr("retired")) << run;
}

TEST(Campaign, ACalibrationThatDisagreesAlertsAndRevisesNoSoundRun) {
  const Daemon daemon("[calibration]\nbracketing = 'following'\n");
  daemon.send(small_runs(1));
  std::vector<Record> stretched = small_runs(0);
  auto& started = std::get<RunInfo>(stretched.front()).started_unix_s;
  started = daemon.control().run("2").started_unix_s() + 600;
  for (Record& record : stretched) {
    if (auto* frame = std::get_if<Frame>(&record)) frame->axes.scan_period_ms *= 1.02;
  }
  daemon.send(stretched);
  EXPECT_THAT(daemon.ctl({"alerts"}).out, HasSubstr("calibration_changed"));
  EXPECT_EQ(daemon.control().results("2").at(0).revision(), 1U);

  ASSERT_EQ(daemon.ctl({"calibrations", "retire", "2"}).status, 0);
  EXPECT_EQ(daemon.ctl({"alerts"}).status, 0);
  EXPECT_THAT(daemon.control().results("2").at(0).flags(), testing::IsEmpty());
}

TEST(Campaign, TheCalibrantRunAfterAFaultMendsTheWellsSinceAndNoOthers) {
  simulation::Scenario scenario = light_campaign(13);
  scenario.calibrant_every = 12;
  scenario.hidden_fault = [](std::uint32_t sample) { return sample >= 9 ? 0.012 : 0.0; };
  const Daemon daemon;
  daemon.send(records_of(scenario));
  for (int run = 2; run <= 13; ++run) {
    const auto rows = csv_rows(daemon.ctl({"results", concat(run), "--format", "csv"}).out);
    const auto standard = std::ranges::find_if(
        rows, [](const CsvRow& row) { return row.at("target") == "standard"; });
    EXPECT_NEAR(standard->number("ccs_error_percent"), 0, 0.2) << run;
    EXPECT_EQ(standard->at("revision"), run < 11 ? "1" : "2") << run;
  }
}

TEST(Campaign, AWellThatWasInjectedAgainCountsOnceInTheMeans) {
  simulation::Scenario scenario = light_campaign(5);
  scenario.hidden_fault = [](std::uint32_t sample) { return sample == 4 ? 0.02 : 0.0; };
  const Daemon daemon;
  daemon.send(records_of(scenario));
  scenario.hidden_fault = nullptr;
  scenario.calibrant_every = 0;
  scenario.start_unix_s += 600;
  std::vector<Record> again = records_of(scenario);
  again.erase(again.begin(), again.end() - 5);
  daemon.send(again);
  const CsvRow mean =
      csv_rows(daemon.ctl({"campaign", "--show", "targets", "--format", "csv"}).out).at(0);
  EXPECT_EQ(mean.at("runs"), "5");
  EXPECT_LT(mean.number("rsd_percent"), 0.08);
}

TEST(Campaign, AQueueThatStopsBetweenRunsAlertsUntilTheNextRun) {
  const Daemon daemon("[ingest]\nqueue_stopped_after_s = 0.05\n");
  client::Subscriber subscriber(daemon.connection());
  for (const bool active : {true, false}) {
    daemon.send(small_runs(0, 1));
    const v1::Event event = await_event(subscriber, [&](const v1::Event& one) {
      return one.has_alert() && one.alert().active() == active;
    });
    EXPECT_EQ(event.alert().kind(), "queue_stopped");
  }
}

TEST(Campaign, EveryModelsCcsCanBeWorkedOutFromWhatIsShown) {
  for (const std::string model :
       {"enhanced", "standard", "linear", "polynomial", "power", "linearised-power"}) {
    std::vector<Record> records = small_runs(1);
    for (Record& record : records) {
      if (auto* info = std::get_if<RunInfo>(&record)) {
        info->calibration = {value_named(calibration_model_names, model, ""), 2, 0.5, 1.4};
        if (info->sample.role == Role::sample) info->stated = {18.6, {}, 4.02, 24};
      }
    }
    const Daemon daemon;
    daemon.send(records);
    const CsvRow shown = csv_rows(daemon.ctl({"calibrations", "--format", "csv"}).out).at(0);
    const CsvRow row = csv_rows(daemon.ctl({"results", "--format", "csv"}).out).at(0);
    EXPECT_EQ(shown.at("model"), row.at("method"));
    EXPECT_EQ(shown.at("id"), row.at("calibration_id"));
    EXPECT_EQ(shown.at("gas_mass_da"), row.at("gas_mass_da"));
    EXPECT_THAT(daemon.ctl({"calibrations", "show", "1"}).err, HasSubstr("CCS = ("));

    std::vector<double> c;
    std::istringstream list(shown.at("coefficients"));
    for (std::string one; std::getline(list, one, ';');)
      c.push_back(std::stod(one.substr(one.starts_with("'") ? 1 : 0)));
    const double t = row.number("arrival_ms") - shown.number("accumulation_ms") -
                     shown.number("transfer_delay") * std::sqrt(row.number("mz")) / 1000;
    double y = c[0] + c[1] * t + (c.size() > 2 ? c[2] * t * t : 0);
    if (model == "power") y = c[0] + c[1] * std::pow(t, c[2]);
    if (model == "linearised-power") y = c[0] * std::pow(t, c[1]);
    if (model == "enhanced" || model == "standard")
      y /= 0.77 * shown.number("field_v_per_cm") / row.number("field_v_per_cm") + 0.23;
    const auto density = [](const CsvRow& one) {
      return one.number("pressure_torr") / std::sqrt(one.number("temperature_c") + 273.15);
    };
    if (model == "enhanced") y *= density(shown) / density(row);
    const double mass = row.number("mz") * row.number("charge");
    EXPECT_NEAR(y * row.number("charge") / std::sqrt(mass / (mass + shown.number("gas_mass_da"))) /
                    row.number("ccs_a2"),
                1, 1e-4)
        << model;
  }
}

TEST(Campaign, StandingTargetsAndAPinnedCalibrationServeLaterRuns) {
  const Daemon daemon;
  const fs::path list = daemon.scratch.write("targets.csv", "name,formula\nabsent,C60\n");
  ASSERT_EQ(daemon.ctl({"targets", list}).status, 0);
  daemon.send(small_runs(0, 1));
  ASSERT_EQ(daemon.ctl({"calibrations", "pin", "1"}).status, 0);
  daemon.send(small_runs());
  EXPECT_EQ(csv_rows(daemon.ctl({"runs", "--format", "csv"}).out).size(), 3U);
  EXPECT_EQ(daemon.control().results("3").at(0).calibrations(0).calibration().id(), 1U);
  EXPECT_THAT(daemon.ctl({"results", "3"}).out, HasSubstr("absent"));
  EXPECT_THAT(daemon.ctl({"calibrations", "show", "1"}).out, HasSubstr("622.029"));
}

TEST(Campaign, AgilentsCalibrationFileCanBeImported) {
  NEEDS_REAL_DATA();
  const Daemon daemon;
  const Finished imported =
      daemon.ctl({"calibrations", "import", data("other/OverrideImsCal.xml")});
  ASSERT_EQ(imported.status, 0) << imported.err;
  EXPECT_THAT(daemon.ctl({"calibrations"}).out, HasSubstr("OverrideImsCal"));
  EXPECT_THAT(
      daemon.ctl({"calibrations", "import", data("other/OverrideImsCal.xml"), "--gas", "He"}).err,
      HasSubstr("and not He"));
}

}  // namespace
}  // namespace driftd::test
