#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>

#include "protocol/codec/records.hpp"
#include "storage/store/care/copying.hpp"
#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

constexpr const char* quick_beat = "[publish]\nheartbeat_s = 0.02\n";

bool has_deleted(const v1::Status& status) {
  return status.counters().at("segments_deleted") > 0;
}

/// Returns once retention has had its turn: it has one after each batch of messages.
void let_retention_run(const Daemon& daemon) {
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  v1::IngestMessage probe;
  probe.mutable_probe();
  for (int i = 0; i < 3; ++i) peer.exchange("none", 0, probe);
}

TEST(Retention, AFullDiskAlertsRefusesFramesAndRecovers) {
  const auto records = small_runs(0);
  Faulty faulty;
  client::Subscriber subscriber(faulty.daemon.connection());
  const auto disk_alert = [&](bool active) {
    await_event(subscriber, [&](const v1::Event& event) {
      return event.alert().kind() == "disk_low" && event.alert().active() == active;
    });
  };
  faulty.daemon.reload("[store]\nwarn_free_mb = 0\n");
  RawPeer peer(faulty.daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(records[0]));
  faulty.faults.write("no-space", "");
  disk_alert(true);
  const v1::IngestReply refusal = peer.exchange("a", 1, to_wire(records[1]));
  EXPECT_EQ(refusal.error().code(), v1::Error::CODE_DISK_FULL);
  EXPECT_EQ(refusal.next_sequence(), 1U);
  EXPECT_EQ(faulty.daemon.counter("refused_disk_full"), 1U);
  fs::remove(faulty.faults / "no-space");
  disk_alert(false);
  EXPECT_EQ(peer.exchange("a", 1, to_wire(records[1])).next_sequence(), 2U);
}

TEST(Retention, OldFramesAreDeletedAndTheirResultsKept) {
  const Daemon daemon("[store]\nraw_budget_gb = 0.0002\n");
  const std::uint64_t last = daemon.send(small_runs(12));
  client::Subscriber subscriber(daemon.connection());
  await_event(subscriber, [](const v1::Event& event) {
    return event.has_heartbeat() && event.heartbeat().counters().at("segments_deleted") > 0;
  });
  EXPECT_FALSE(daemon.control().run("1").raw_kept());
  EXPECT_GE(daemon.control().results("1").at(0).rows_size(), 6);
  EXPECT_EQ(daemon.control().results(std::to_string(last)).at(0).method(), "enhanced");
  EXPECT_THAT(daemon.ctl({"reprocess", "1"}).err, HasSubstr("deleted"));
  EXPECT_EQ(daemon.ctl({"verify"}).status, 0);
}

TEST(Retention, AClockThatIsAYearAheadDeletesNothing) {
  Faulty faulty;
  faulty.daemon.send(small_runs());
  faulty.begin("clock-ahead");
  let_retention_run(faulty.daemon);
  EXPECT_TRUE(faulty.daemon.control().run("1").raw_kept());
  EXPECT_THAT(faulty.daemon.stop(SIGTERM).err, HasSubstr("the clock has jumped"));
  faulty.daemon.start();
  let_retention_run(faulty.daemon);
  EXPECT_TRUE(faulty.daemon.control().run("1").raw_kept());
}

TEST(Retention, NorDoesOneThatBeganTooEarlyAndIsCorrected) {
  Faulty faulty;
  faulty.daemon.stop(SIGTERM);
  faulty.begin("clock-behind");
  faulty.daemon.start();
  faulty.daemon.send(small_runs());
  faulty.end("clock-behind");
  let_retention_run(faulty.daemon);
  EXPECT_TRUE(faulty.daemon.control().run("1").raw_kept());
}

TEST(Retention, FramesThatHaveGrownOldGoWithALineInTheLog) {
  Daemon daemon("[store]\nraw_keep_days = 0.000001\n");
  daemon.send(small_runs(0));
  EXPECT_THAT(daemon.process().await_line("are deleted"),
              testing::AllOf(HasSubstr("runs 1 to 1"), HasSubstr("raw_keep_days")));
  EXPECT_FALSE(daemon.control().run("1").raw_kept());
}

TEST(Retention, OnADiskSmallerThanTheBudgetOldFramesMakeRoomUnlessThatIsForbidden) {
  Faulty faulty("[store]\nreserve_mb = 0.3\n");
  faulty.begin("small-disk");
  const std::uint64_t last = faulty.daemon.send(small_runs(40));
  EXPECT_FALSE(faulty.daemon.control().run("1").raw_kept());
  EXPECT_TRUE(faulty.daemon.control().run(concat(last)).raw_kept());

  faulty.daemon.reload("[store]\nreserve_mb = 0.9\nwhen_full = 'refuse'\n");
  let_retention_run(faulty.daemon);
  const std::uint64_t deleted = faulty.daemon.counter("segments_deleted");
  RawPeer peer(faulty.daemon, Channel::ingest, zmq::socket_type::dealer);
  EXPECT_EQ(peer.exchange("a", 0, to_wire(small_runs(0)[0])).error().code(),
            v1::Error::CODE_DISK_FULL);
  EXPECT_EQ(faulty.daemon.counter("segments_deleted"), deleted);
}

TEST(Retention, NoFrameGoesWhenAllOfThemWouldNotMakeRoom) {
  Faulty faulty;
  faulty.daemon.send(small_runs());
  faulty.begin("no-space");
  let_retention_run(faulty.daemon);
  EXPECT_TRUE(faulty.daemon.control().run("1").raw_kept());
}

TEST(Retention, ItGoesOnWhileAnAbandonedRunCannotBeClosed) {
  Faulty faulty(quick_beat);
  faulty.daemon.send(small_runs());
  faulty.daemon.stop(SIGTERM);
  faulty.daemon.start();
  RawPeer(faulty.daemon, Channel::ingest, zmq::socket_type::dealer)
      .exchange("a", 0, to_wire(small_runs(0)[0]));
  faulty.begin("journal-write");
  faulty.daemon.reload(concat(quick_beat, "[ingest]\nabandon_after_s = 0.01\n"));
  faulty.daemon.process().await_line("No space left");
  faulty.daemon.reload(
      concat(quick_beat, "[ingest]\nabandon_after_s = 0.01\n[store]\nraw_budget_gb = 0\n"));
  await_status(faulty.daemon, has_deleted);
  EXPECT_FALSE(faulty.daemon.control().run("1").raw_kept());
}

TEST(Retention, ASegmentGoesEvenWhenTheIndexCannotBeWritten) {
  Faulty faulty(quick_beat);
  faulty.daemon.send(small_runs());
  faulty.begin("index-write");
  faulty.daemon.reload(concat(quick_beat, "[store]\nraw_budget_gb = 0\n"));
  faulty.daemon.process().await_line("cannot be deleted");
  EXPECT_EQ(bytes_below(faulty.daemon.state() / "store/journal"), 0U);
  faulty.end("index-write");
  await_status(faulty.daemon, has_deleted);
  EXPECT_EQ(faulty.daemon.ctl({"verify"}).status, 0);
}

TEST(Retention, FilesThatAreAwayForAWhileAreNotGivenUp) {
  Daemon daemon;
  daemon.send(small_runs());
  daemon.stop(SIGTERM);
  const fs::path segment = daemon.state() / "store/journal/0000000001";
  fs::rename(segment, daemon.scratch / "away");
  daemon.start();
  let_retention_run(daemon);
  daemon.stop(SIGTERM);
  fs::rename(daemon.scratch / "away", segment);
  daemon.start();
  EXPECT_EQ(daemon.ctl({"reprocess", "2"}).status, 0);
}

TEST(Retention, TheAlertGivesTheFreeSpaceAsItIsNow) {
  Faulty faulty(concat(quick_beat, "[store]\nwarn_free_mb = 1e10\n"));
  await_status(faulty.daemon, &v1::Status::active_alerts_size);
  faulty.begin("no-space");
  const v1::Status status = await_status(
      faulty.daemon, [](const v1::Status& now) { return now.active_alerts_size() == 2; });
  for (const v1::Alert& alert : status.active_alerts())
    EXPECT_THAT(alert.evidence(), HasSubstr("has 0 MB free"));
}

TEST(Retention, ReadingsCannotFillTheIndex) {
  const Daemon daemon("[store]\nindex_gb = 0.004\n");
  const auto calibrant = small_runs(0);
  client::Sender sender(daemon.connection(), {.patience = patience});
  // Their entries would take 6 MB.
  for (int run = 0; run < 20; ++run) {
    const std::uint64_t id = send_record(sender, calibrant[0]);
    for (int i = 0; i < 2000; ++i) send_record(sender, Reading{i * 1.0, {.pressure_torr = 3.95}});
    sender.end();
    daemon.control().wait_until_final(id);
  }
  EXPECT_EQ(daemon.counter("refused_disk_full"), 0U);
  EXPECT_TRUE(daemon.control().run("20").raw_kept());
}

}  // namespace
}  // namespace driftd::test
