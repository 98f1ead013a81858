#include "storage/store/care/archiving.hpp"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <csignal>

#include "storage/io/file.hpp"
#include "storage/store/care/copying.hpp"
#include "storage/store/journal_reader.hpp"
#include "storage/store/retention.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

std::vector<std::string> names_in(const fs::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : fs::directory_iterator(folder)) names.push_back(entry.path().filename());
  return names;
}

/// Throws at that call.
CarryOn giving_up_at(int call) {
  return [call]() mutable {
    if (--call == 0) fail(Fault::unreachable, "interrupted");
  };
}

TEST(Archiving, OldRunsMoveOutWholeWhileTheDaemonGoesOn) {
  Daemon daemon("[store]\nraw_budget_gb = 0.001\n");
  daemon.send(small_runs(11));
  std::vector<std::string> before{""};
  for (std::uint64_t id = 1; id <= 12; ++id) before.push_back(results_bytes(daemon, id));
  const fs::path archive = daemon.scratch / "archive";
  const Finished moved = daemon.ctl({"archive", archive, "--before-run", "11"});
  EXPECT_THAT(moved.out, HasSubstr("10 runs")) << moved.err;
  EXPECT_THAT(daemon.ctl({"results", "3"}).err, HasSubstr("the archive in " + archive.string()));
  EXPECT_EQ(results_bytes(daemon, 11), before[11]);
  client::Subscriber subscriber(daemon.connection(), 0);
  EXPECT_EQ(await_event(subscriber, &v1::Event::number).run().id(), 11U);
  daemon.process().await_line("they are archived");
  EXPECT_EQ(daemon.ctl({"reprocess", "11"}).status, 0);
  EXPECT_EQ(daemon.control().results("11").at(0).method(), "enhanced");
  EXPECT_EQ(daemon.ctl({"verify"}).status, 0);

  EXPECT_THAT(driftctl({"--state", archive, "rebuild", daemon.scratch / "again"}).out,
              HasSubstr("\n10 runs"));
  daemon.stop(SIGTERM);
  fs::remove_all(daemon.state());
  fs::rename(archive, daemon.state());
  daemon.start();
  for (std::uint64_t id = 1; id <= 10; ++id) EXPECT_EQ(results_bytes(daemon, id), before[id]);
  EXPECT_EQ(daemon.control().run("").id(), 10U);
  EXPECT_EQ(daemon.ctl({"reprocess", "10"}).status, 0);
}

TEST(Archiving, ReadingAnArchiveDeletesNothing) {
  Faulty faulty;
  Daemon& daemon = faulty.daemon;
  daemon.send(small_runs(2));
  ASSERT_EQ(daemon.ctl({"archive", daemon.scratch / "old", "--before-run", "3"}).status, 0);
  daemon.reload("[store]\nraw_budget_gb = 0.000001\nraw_keep_days = 0\n");
  daemon.stop(SIGTERM);
  fs::remove_all(daemon.state());
  fs::rename(daemon.scratch / "old", daemon.state());
  faulty.begin("small-disk");
  daemon.start();
  EXPECT_EQ(daemon.ctl({"reprocess", "2"}).status, 0);
  EXPECT_EQ(daemon.counter("segments_deleted"), 0U);
}

TEST(Archiving, FramesAreNotDeletedForAMarginThatTheyCannotGive) {
  Daemon daemon;
  daemon.send(small_runs(1));
  const Store store(daemon.state(), Store::Access::read);
  EXPECT_FALSE(due_deletion(store, {.bytes_wanted = 25'000'000}, 0, 0));
  EXPECT_TRUE(due_deletion(store, {.bytes_wanted = 1000}, 0, 0));
}

TEST(Archiving, WaitsForAnOutletThatIsBehind) {
  const Scratch scratch;
  const fs::path gate = scratch / "gate";
  ASSERT_EQ(::mkfifo(gate.c_str(), 0600), 0);
  Daemon daemon(concat("[[outlet]]\nname = 'slow'\nruns = true\nalerts = false\ntimeout_s = 600\n",
                       "command = ['/usr/bin/tee', '", gate.string(), "', '-a', '",
                       (scratch / "inbox").string(), "']\n"));
  daemon.send(small_runs(2, 1));
  Process archive({program("driftctl"), "--state", daemon.state(), "archive", scratch / "old",
                   "--before-run", "9"});
  archive.await_line("waiting for the outlet slow");
  const File open_gate(gate, O_RDWR);
  EXPECT_THAT(archive.wait().out, HasSubstr("3 runs"));
  EXPECT_EQ(std::ranges::count(contents(scratch / "inbox"), '\n'), 3);
}

TEST(Archiving, DraftsThatKilledCommandsLeftAreClearedAway) {
  Daemon daemon;
  daemon.stop(SIGTERM);
  const Scratch disk;
  // No process has such a number.
  const fs::path compacted = daemon.state() / "store/compact.9999999.partial";
  for (const fs::path& draft : {compacted, disk / "monday.9999999.partial"})
    fs::create_directories(draft / "store/journal");
  fs::create_directory(disk / "film.9999999.partial");
  daemon.start();
  EXPECT_FALSE(fs::exists(compacted));
  EXPECT_EQ(daemon.ctl({"backup", disk / "tuesday"}).status, 0);
  EXPECT_THAT(names_in(disk / ""),
              testing::UnorderedElementsAre("film.9999999.partial", "tuesday"));
}

TEST(ServiceFolders, AStoppedServiceIsFoundUnlessTheUserHasAStore) {
  const Scratch root;
  const ServiceFolders service{root / "lib", root / "run"};
  const fs::path own = root / "own";
  EXPECT_EQ(service.likelier_than(own), own);
  fs::create_directory(service.state);
  EXPECT_EQ(service.likelier_than(own), service.sockets);
  EXPECT_EQ(service.state_for(service.sockets), service.state);
  fs::create_directories(own / "store");
  EXPECT_EQ(service.likelier_than(own), own);
  fs::create_directory(service.sockets);
  EXPECT_EQ(service.likelier_than(own), service.sockets);
  EXPECT_EQ(service.sockets_for(service.state / ""), service.sockets);
  EXPECT_EQ(service.sockets_for(own), own);
}

TEST(Archiving, WithTheDaemonStoppedTheSpaceComesBackAndTheNumbersGoOn) {
  Daemon daemon;
  daemon.send(small_runs(30, 1));
  const v1::Status before = daemon.control().status();
  EXPECT_THAT(daemon.ctl({"compact"}).err, HasSubstr("stop it first"));
  EXPECT_THAT(daemon.ctl({"archive", daemon.scratch / "none", "--before", "2001-01-01"}).err,
              HasSubstr("not that old"));
  daemon.stop(SIGTERM);
  const std::uint64_t bytes = bytes_below(daemon.state());
  ASSERT_EQ(daemon.ctl({"archive", daemon.scratch / "all", "--before", "2100-01-01"}).status, 0);
  EXPECT_LT(bytes_below(daemon.state()), bytes / 4);
  daemon.start();
  EXPECT_EQ(daemon.control().status().store_id(), before.store_id());
  EXPECT_EQ(daemon.control().status().last_event(), before.last_event());
  EXPECT_EQ(daemon.send(small_runs(0)), 32U);
}

TEST(Archiving, WhereverItIsInterruptedEachRunIsInOneOfTheTwo) {
  Daemon daemon;
  daemon.send(small_runs(1, 1));
  daemon.stop(SIGTERM);
  for (int call = 1, done = 0; done == 0; ++call) {
    const Scratch scratch;
    fs::copy(daemon.state(), scratch / "state", fs::copy_options::recursive);
    try {
      done = static_cast<int>(
          archive_runs(scratch / "state", scratch / "old", {}, giving_up_at(call)).runs);
    } catch (const Error& error) {
      ASSERT_STREQ(error.what(), "interrupted");
    }
    const bool archived = fs::exists(scratch / "old");
    EXPECT_EQ(archived, done != 0);
    EXPECT_EQ(names_in(scratch / "").size(), archived ? 2U : 1U);
    EXPECT_EQ(
        list_runs(Store(scratch / (archived ? "old" : "state"), Store::Access::read), 0, 9, "")
            .size(),
        2U);
    EXPECT_THAT(verify_store(scratch / "state", [] {}).damage, testing::IsEmpty());
  }
}

TEST(Backup, OneThatIsKilledLeavesNoHoldOnTheIndexAndTheNextClearsItsDraft) {
  Faulty faulty("[publish]\nheartbeat_s = 0.05\n");
  Daemon& daemon = faulty.daemon;
  daemon.send(small_runs(0));
  const Scratch backups;
  {
    // It stalls inside the reading transaction that verify and backup alike hold.
    const Scratch faults;
    faults.write("stall-index-read", "");
    Process reader({program("driftctl"), "--state", daemon.state(), "verify"},
                   {"LD_PRELOAD=" + (build_folder() / "tests/libfaulty_disk.so").string(),
                    "DRIFTD_FAULTS=" + (faults / "").string()});
    reader.await_line("stalled");
    fs::create_directories(backups / concat("it.", reader.pid(), ".partial/store"));
  }
  daemon.process().await_line("a reader of the index was killed");
  const std::uint64_t bytes = fs::file_size(daemon.state() / "store/data.mdb");
  daemon.send(small_runs(20, 1));
  EXPECT_LT(fs::file_size(daemon.state() / "store/data.mdb"), bytes + 1'000'000);
  EXPECT_EQ(daemon.ctl({"backup", backups / "it"}).status, 0);
  EXPECT_THAT(names_in(backups / ""), testing::ElementsAre("it"));
}

TEST(Backup, OneThatIsInterruptedLeavesNothing) {
  const Daemon daemon;
  daemon.send(small_runs(0));
  const Scratch backups;
  EXPECT_THROW(
      back_up_store(Store(daemon.state(), Store::Access::read), backups / "it", giving_up_at(20)),
      Error);
  EXPECT_TRUE(fs::is_empty(backups / ""));
}

TEST(Backup, PagesThatAReaderHeldCountAsFreeAfterIt) {
  const Scratch scratch;
  Store store(scratch / "state", Store::Access::write, 4 << 20);
  {
    const auto reader = store.read();
    while (fs::file_size(store.folder() / "data.mdb") < 3'900'000) {
      auto transaction = store.write();
      transaction.put(store.tables().results, "key", std::string(40'000, 'x'));
      transaction.commit();
    }
  }
  EXPECT_LT(store.fullness(), 0.05);
}

}  // namespace
}  // namespace driftd::test
