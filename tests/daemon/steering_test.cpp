#include <gmock/gmock.h>

#include <csignal>

#include "protocol/codec/records.hpp"
#include "protocol/codec/results.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

class Steering : public testing::Test {
 protected:
  Steering() {
    subscriber.narrow_to({"targets", "goal"});
    await_event(subscriber, &v1::Event::has_heartbeat);
  }

  /// Returns the target rows that take it in.
  Results send(double field) {
    const Frame frame = instrument.acquire(sample, {.field_v_per_cm = field});
    sender.send(to_wire(frame));
    sender.flush();
    return from_wire(await_event(subscriber, [&](const v1::Event& event) {
                       EXPECT_FALSE(event.has_ccs());
                       return event.targets().has_reach() &&
                              event.targets().reach().frame() == frame.number;
                     }).targets());
  }

  Daemon daemon{"[publish]\nheartbeat_s = 0.05\n"};
  client::Subscriber subscriber{daemon.connection()};
  client::Sender sender{daemon.connection()};
  Instrument instrument{quiet_design(), 1};
  std::vector<Species> sample{{"", 210.1, 1, 140, 3000}, {"", 622.03, 1, 203, 3000}};
  RunInfo info{.gas = "N2",
               .tube_length_cm = 78.236,
               .targets = {{.name = "a", .mz = 622.03}},
               .goal_ccs_percent = 1,
               .planned_fields = {11, 15, 19}};
};

TEST_F(Steering, TheGoalAndTheIdsOutlastAKillAndAReprocess) {
  const std::uint64_t run_id = sender.begin(to_wire(info).begin());
  const Results first = send(19);
  ASSERT_EQ(first.rows.size(), 1U);
  const std::uint32_t id = first.rows[0].ion_id;
  EXPECT_GT(id, 0U);
  // A lighter ion comes, which would take the first id if the roster were lost.
  sample.push_back({"", 150.1, 1, 125, 3000});
  send(15);

  daemon.stop(SIGKILL);
  daemon.start();
  await_status(daemon, [&](const v1::Status&) {
    return daemon.control().goal("").value_or(v1::Goal{}).frames() == 2;
  });
  const v1::Goal back = must(daemon.control().goal(""));
  EXPECT_TRUE(back.field_enough() && !back.run_enough());
  EXPECT_EQ(back.targets(0).ion_id(), id);

  sender.send(to_wire(instrument.acquire(sample, {.field_v_per_cm = 11})));
  sender.end();
  daemon.control().wait_until_final(run_id);
  const Results final = from_wire(daemon.control().results("").at(0));
  EXPECT_EQ(row_near(final, 622.03).ion_id, id);
  EXPECT_FALSE(final.reach);
  ASSERT_EQ(daemon.ctl({"reprocess", "1", "--trim-first", "1"}).status, 0);
  const Results again = from_wire(daemon.control().results("").at(0));
  EXPECT_EQ(again.revision, 2U);
  for (const Species& one : sample)
    EXPECT_EQ(row_near(again, one.mz).ion_id, row_near(final, one.mz).ion_id);
  EXPECT_TRUE(fs::is_empty(daemon.state() / "rosters"));
}

TEST_F(Steering, ATargetThatComesLateIsFollowedFromTheFirstFrameAndToItsFinalRow) {
  sender.begin(to_wire(info).begin());
  send(19);
  send(15);
  sender.send(to_wire(MoreTargets{{{.name = "b", .mz = 210.1}}}));
  EXPECT_NEAR(ccs_of(row_near(send(11), 210.1)) / 140, 1, 0.005);
  EXPECT_TRUE(await_event(subscriber, &v1::Event::has_goal).goal().run_enough());
  sender.end();
  const v1::Event last = await_event(
      subscriber, [](const v1::Event& event) { return event.targets().revision() == 1; });
  EXPECT_EQ(last.targets().rows_size(), 2);
}

TEST_F(Steering, TheWireTakesASequenceByItsName) {
  info.sequence = "4bit_24OS";
  sender.begin(to_wire(info).begin());
  instrument = Instrument(quiet_design(four_bits), 1);
  EXPECT_EQ(send(19).sequence, four_bits);
  info.sequence = "9bit";
  EXPECT_THAT(error_of([&] { client::Sender(daemon.connection()).begin(to_wire(info).begin()); }),
              HasSubstr("sequence"));
}

TEST(LiveTargets, ComeWhileTheAnalysisOfAnEarlierRunIsStuck) {
  Faulty faulty("[publish]\nheartbeat_s = 0.05\n");
  client::Subscriber subscriber(faulty.daemon.connection());
  await_event(subscriber, &v1::Event::has_heartbeat);
  faulty.begin("stall-analyst");
  client::Sender sender(faulty.daemon.connection());
  for (const Record& record : small_runs(0)) send_record(sender, record);
  faulty.daemon.process().await_line("stalled");

  const RunInfo info{.targets = {{.name = "a", .mz = 622.03}}, .goal_ccs_percent = 1};
  const std::uint64_t run_id = sender.begin(to_wire(info).begin());
  sender.send(to_wire(Instrument(quiet_design(), 1).acquire({{"", 622.03, 1, 203, 3000}}, {})));
  sender.flush();
  const v1::Event heard = await_event(subscriber, [&](const v1::Event& event) {
    return event.run_id() == run_id && event.has_targets();
  });
  EXPECT_TRUE(heard.targets().rows(0).has_arrival_ms());
  EXPECT_EQ(faulty.daemon.control().run("1").state(), v1::Run::STATE_ANALYSING);
  faulty.end("stall-analyst");
}

TEST(ReplayUntilGoal, SendsOnlyWhatTheGoalNeeds) {
  const Daemon daemon;
  const std::string file = daemon.scratch / "stepped.uimf";
  ASSERT_EQ(driftctl({"simulate", "stepped", "--frames", "8", "--bits", "0", "--compounds", "5",
                      "--output", file})
                .status,
            0);
  const CsvRow whole =
      std::ranges::max(csv_rows(driftctl({"process", file, "--format", "csv"}).out), {},
                       [](const CsvRow& row) { return row.number("intensity"); });
  const std::string targets =
      daemon.scratch.write("targets.csv", "name,mz\na," + whole.at("mz") + "\n");
  const auto frames_for = [&](const std::string& percent) {
    const Finished done =
        daemon.ctl({"replay", file, "--targets", targets, "--goal-ccs-percent", percent,
                    "--until-goal", "--targets-only", "--format", "csv"});
    EXPECT_EQ(done.status, 0) << done.err;
    EXPECT_NEAR(csv_rows(done.out).at(0).number("ccs_a2") / whole.number("ccs_a2"), 1,
                std::stod(percent) / 100);
    return daemon.control().run("").frames();
  };
  const std::uint64_t rough = frames_for("1");
  EXPECT_EQ(rough, daemon.control().results("").at(0).steps_size());
  EXPECT_GT(frames_for("0.1"), rough);
  EXPECT_THAT(daemon.ctl({"replay", file, "--until-goal"}).err,
              HasSubstr("needs --goal-ccs-percent"));
}

TEST(Ready, SaysWhyASampleWouldGetNoCcs) {
  const Daemon daemon;
  const auto expect = [&](Words options, const std::string& why) {
    options.insert(options.begin(), "ready");
    const Finished answer = daemon.ctl(options);
    EXPECT_EQ(answer.status, why == "ready" ? 0 : 3) << answer.out << answer.err;
    EXPECT_THAT(answer.out, HasSubstr(why));
  };
  expect({"--polarity", "positive"}, "no calibration fits");
  expect({"--calibrants", "tunemix"}, "ready");
  expect({"--planned-fields", "11,15,11", "--tube-length-cm", "78"}, "three fields");
  expect({"--planned-fields", "11,15,19"}, "tube length");
  expect({"--planned-fields", "11,15,19", "--tube-length-cm", "78"}, "ready");

  Instrument instrument(quiet_design(), 1);
  const auto mix = simulation::tune_mix_sample(3000);
  RunInfo info{
      .sample = {.role = Role::calibrant}, .instrument = "tube", .polarity = Polarity::positive};
  daemon.send({info, instrument.acquire(mix, {}), RunEnd{}});
  expect({"--polarity", "positive", "--within-h", "47"}, "ready");
  expect({"--polarity", "positive", "--within-h", "49"}, "expires within 49");
  expect({"--polarity", "negative"}, "no calibration fits");
  expect({"--polarity", "positive", "--instrument", "other"}, "from instrument 'tube'");

  Frame unread = instrument.acquire(mix, {});
  unread.conditions.pressure_torr.reset();
  info.sample.role = Role::sample;
  daemon.send({info, unread, RunEnd{}});
  expect({"--polarity", "positive"}, "a gauge is silent");
  expect({"--polarity", "positive"}, "is critical");
}

TEST(Ready, NotWhileTheDiskIsFull) {
  const Daemon daemon("[store]\nreserve_mb = 100000000\nwarn_free_mb = 100000000\n");
  await_status(daemon, [](const v1::Status& status) { return status.active_alerts_size() > 0; });
  EXPECT_THAT(daemon.ctl({"ready", "--calibrants", "tunemix"}).out, HasSubstr("the disk is full"));
}

}  // namespace
}  // namespace driftd::test
