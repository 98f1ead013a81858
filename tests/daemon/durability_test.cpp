#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <fstream>

#include "protocol/codec/records.hpp"
#include "storage/store/store.hpp"
#include "tests/support/harness/kills.hpp"
#include "tests/support/harness/properties.hpp"
#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

std::string undisturbed(const std::vector<Record>& records) {
  const Daemon daemon;
  return results_bytes(daemon, daemon.send(records));
}

TEST(Durability, KillsLoseNothingAndChangeNoResultOrEvent) {
  EXPECT_EQ(differences_after_kills(1, 12), "");
}

TEST(Durability, AnySplitOfARunAcrossRestartsGivesTheSameResults) {
  const auto records = small_runs();
  const std::string expected = undisturbed(records);
  EXPECT_TRUE(holds_for_all(
      [&] {
        Daemon daemon;
        client::Sender sender(daemon.connection());
        for (const Record& record : records) {
          send_record(sender, record);
          if (between(0, 3) != 0) continue;
          daemon.stop(between(0, 2) == 0 ? SIGTERM : SIGKILL);
          daemon.start();
        }
        daemon.control().wait_until_final(2);
        RC_ASSERT(bool(results_bytes(daemon, 2) == expected));
      },
      3));
}

class FailingDisk : public testing::TestWithParam<std::string> {};

TEST_P(FailingDisk, AcknowledgesNothingAndRecoversByItself) {
  const auto records = small_runs(0);
  Faulty faulty;
  RawPeer peer(faulty.daemon, Channel::ingest, zmq::socket_type::dealer);
  for (std::uint64_t i = 0; i < 2; ++i) peer.exchange("a", i, to_wire(records[i]));
  faulty.faults.write(GetParam(), "");
  const v1::IngestReply refusal = peer.exchange("a", 2, to_wire(records[2]));
  EXPECT_TRUE(refusal.has_error());
  EXPECT_EQ(refusal.next_sequence(), 2U);
  EXPECT_GE(faulty.daemon.counter("write_failures"), 1U);

  fs::remove(faulty.faults / GetParam());
  client::Sender sender(faulty.daemon.connection());
  sender.begin(to_wire(records[0]).begin(), "a");
  for (std::size_t i = sender.settled(); i < records.size(); ++i) send_record(sender, records[i]);
  faulty.daemon.control().wait_until_final(1);
  EXPECT_EQ(results_bytes(faulty.daemon, 1), undisturbed(records));
  EXPECT_EQ(faulty.daemon.ctl({"verify"}).status, 0);
}

INSTANTIATE_TEST_SUITE_P(Durability, FailingDisk,
                         testing::Values("journal-write", "index-write", "journal-sync",
                                         "index-sync"));

TEST(Durability, MessagesThatCannotBeStoredForLongRaiseAnAlert) {
  Faulty faulty("[ingest]\nsilent_after_s = 0.1\n[publish]\nheartbeat_s = 0.02\n");
  const auto alerted = [](const v1::Status& status) {
    return std::ranges::any_of(status.active_alerts(), [](const v1::Alert& alert) {
      return alert.evidence().starts_with("No message can be stored");
    });
  };
  faulty.begin("journal-write");
  const Process sender(
      {program("driftctl"), "--state", faulty.daemon.state(), "simulate", "calibrant"});
  EXPECT_EQ(await_status(faulty.daemon, alerted).last_run_id(), 0U);
  faulty.end("journal-write");
  EXPECT_EQ(await_status(faulty.daemon, std::not_fn(alerted)).last_run_id(), 1U);
}

TEST(Durability, AFailedWriteOfTheIndexsRootEndsTheDaemonAndLosesNothing) {
  const auto records = small_runs(0);
  Faulty faulty;
  client::Sender sender(faulty.daemon.connection());
  send_record(sender, records[0]);
  faulty.faults.write("index-root", "");
  send_record(sender, records[1]);
  const Finished finished = faulty.daemon.stop(0);
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, HasSubstr("started again"));
  fs::remove(faulty.faults / "index-root");
  faulty.daemon.start();
  for (std::size_t i = 2; i < records.size(); ++i) send_record(sender, records[i]);
  faulty.daemon.control().wait_until_final(1);
  EXPECT_EQ(results_bytes(faulty.daemon, 1), undisturbed(records));
}

TEST(Durability, SigtermWithFullQueuesExitsAndKeepsWhatWasAcknowledged) {
  const auto records = small_runs(0);
  Daemon daemon("[ingest]\nqueue_mb = 1\n");
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  peer.exchange("a", 0, to_wire(records[0]));
  for (std::uint64_t i = 1; i < 200; ++i) peer.send("a", i, to_wire(records[1]));
  const std::uint64_t settled = peer.receive().next_sequence();
  EXPECT_EQ(daemon.stop(SIGTERM).status, 0);
  daemon.start();
  EXPECT_GE(daemon.control().run("1").frames() + 1, settled);
}

TEST(Durability, ADamagedRecordIsReportedAndCostsOnlyItsRun) {
  Daemon daemon;
  daemon.send(small_runs(1));
  const std::string before = results_bytes(daemon, 2);
  daemon.stop(SIGTERM);
  const fs::path segment = *fs::directory_iterator(daemon.state() / "store" / "journal");
  std::fstream(segment, std::ios::in | std::ios::out).seekp(2000).write("damage", 6);
  daemon.start();
  const Finished verified = daemon.ctl({"verify"});
  EXPECT_EQ(verified.status, 1);
  EXPECT_THAT(verified.out, HasSubstr("run 1"));
  EXPECT_THAT(daemon.ctl({"reprocess", "1"}).err, HasSubstr("damaged"));
  EXPECT_EQ(results_bytes(daemon, 2), before);
  EXPECT_EQ(daemon.ctl({"reprocess", "2"}).status, 0);
  EXPECT_EQ(daemon.counter("records_damaged"), 1U);
  EXPECT_THAT(daemon.ctl({"alerts"}).out, HasSubstr("store_damaged"));
}

TEST(Durability, ABackupTakenInMidRunCanFinishThatRun) {
  const auto records = small_runs(0);
  Daemon daemon;
  RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
  for (std::uint64_t i = 0; i < 3; ++i) peer.exchange("a", i, to_wire(records[i]));
  ASSERT_EQ(daemon.ctl({"backup", daemon.scratch / "copy"}).status, 0);
  daemon.stop(SIGKILL);
  fs::remove_all(daemon.state());
  fs::rename(daemon.scratch / "copy", daemon.state());
  daemon.start();
  client::Sender sender(daemon.connection());
  sender.begin(to_wire(records[0]).begin(), "a");
  ASSERT_EQ(sender.settled(), 3U);
  for (std::size_t i = 3; i < records.size(); ++i) send_record(sender, records[i]);
  daemon.control().wait_until_final(1);
  EXPECT_EQ(results_bytes(daemon, 1), undisturbed(records));
}

/// It is reprocessing run 1, and stays in the middle of that until the fault ends.
struct StuckReprocessing : Faulty {
  StuckReprocessing() {
    daemon.send(small_runs(0));
    daemon.stop(SIGTERM);
    daemon.start();
    begin("stall-first-segment");
    v1::Request request;
    request.mutable_reprocess()->set_run("1");
    asker.emplace(daemon, Channel::control, zmq::socket_type::dealer);
    asker->send(request.SerializeAsString());
    daemon.process().await_line("stalled");
  }
  std::optional<RawPeer> asker;
};

TEST(Durability, LiveRunsOvertakeAReprocessingAndNeitherChanges) {
  auto records = small_runs(1);
  records.erase(records.begin(), records.begin() + std::ssize(small_runs(0)));
  StuckReprocessing stuck;
  const v1::Results first = stuck.daemon.control().results("1").at(0);
  EXPECT_EQ(results_bytes(stuck.daemon, stuck.daemon.send(records)), undisturbed(small_runs(1)));
  stuck.end("stall-first-segment");
  const v1::Results second = stuck.asker->receive<v1::Reply>().results(0);
  EXPECT_EQ(second.revision(), 2U);
  ASSERT_EQ(second.rows_size(), first.rows_size());
  for (int i = 0; i < first.rows_size(); ++i)
    EXPECT_EQ(second.rows(i).SerializeAsString(), first.rows(i).SerializeAsString());
}

TEST(Durability, SigtermDoesNotWaitForALongAnalysis) {
  StuckReprocessing stuck;
  EXPECT_EQ(stuck.daemon.stop(SIGTERM).status, 0);
  EXPECT_FALSE(fs::exists(stuck.daemon.state() / "control.sock"));
  stuck.end("stall-first-segment");
  stuck.daemon.start();
  EXPECT_EQ(stuck.daemon.control().results("1").at(0).revision(), 1U);
}

TEST(Durability, ASecondDaemonAndANewerStoreAreRefused) {
  Daemon daemon;
  const Words command{program("driftd"), "--state", daemon.state(), "--http", "off"};
  const Finished second = Process(command).wait();
  EXPECT_EQ(second.status, 1);
  EXPECT_THAT(second.err, HasSubstr("another driftd"));
  EXPECT_EQ(daemon.ctl({"status"}).status, 0);

  daemon.stop(SIGTERM);
  {
    Store store(daemon.state(), Store::Access::write);
    auto transaction = store.write();
    put_number(transaction, store.tables().meta, "format", store_format + 1);
    transaction.commit();
  }
  EXPECT_THAT(Process(command).wait().err, HasSubstr("newer"));
}

TEST(Durability, ABadConfigurationIsRefusedWithItsPlaceAndTheOldOneStays) {
  Daemon daemon("[publish]\nheartbeat_s = 2\n");
  EXPECT_THAT(daemon.reload("[publish]\n\nheartbeat_s = \"soon\"\n"),
              HasSubstr("driftd.toml, line 3, key publish.heartbeat_s"));
  EXPECT_EQ(daemon.control().status().heartbeat_s(), 2);
  daemon.reload("[publish]\nheartbeat_s = 3\n");
  EXPECT_EQ(daemon.control().status().heartbeat_s(), 3);
}

}  // namespace
}  // namespace driftd::test
