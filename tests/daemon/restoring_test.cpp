#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <set>

#include "storage/store/store.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

/// A daemon that has made a backup after its first run, and then had two more runs.
struct Restoring : testing::Test {
  Restoring() {
    daemon.send(small_runs(0));
    EXPECT_EQ(daemon.ctl({"backup", backup}).status, 0);
    daemon.send(small_runs(1));
    before = daemon.control().status();
  }
  void replace(const fs::path& folder, const fs::path& copy) {
    daemon.stop(SIGTERM);
    fs::remove_all(folder);
    fs::copy(copy, folder, fs::copy_options::recursive);
    daemon.start();
  }
  [[nodiscard]] std::uint64_t id() const { return daemon.control().status().store_id(); }

  Daemon daemon{"[publish]\nheartbeat_s = 0.05\n"};
  fs::path backup = daemon.scratch / "backup";
  v1::Status before;
};

TEST_F(Restoring, ASubscriberMissesNothingThoughTheNumbersAreUsedAgain) {
  client::Subscriber running(daemon.connection());
  replace(daemon.state(), backup);
  EXPECT_NE(id(), before.store_id());
  EXPECT_EQ(daemon.send(small_runs(0)), 2U);
  client::Subscriber resumed(daemon.connection(), before.last_event(), before.store_id());
  for (client::Subscriber* subscriber : {&running, &resumed}) {
    const v1::Event event = await_event(
        *subscriber, [](const v1::Event& one) { return one.has_ccs() && one.run_id() == 2; });
    EXPECT_EQ(event.ccs().sample().role(), v1::ROLE_CALIBRANT);
  }
}

TEST_F(Restoring, WhereOnlyTheStoreIsReplacedNoNumberIsUsedAgain) {
  replace(daemon.state() / "store", backup / "store");
  EXPECT_NE(id(), before.store_id());
  EXPECT_EQ(daemon.control().run("").id(), 1U);
  EXPECT_EQ(daemon.send(small_runs(0)), 4U);
  client::Subscriber without_an_id(daemon.connection(), before.last_event());
  EXPECT_EQ(await_event(without_an_id, &v1::Event::number).run().id(), 4U);
  EXPECT_EQ(daemon.ctl({"verify"}).status, 0);
}

TEST_F(Restoring, AnIndexThatIsPutBackAloneCostsNoLaterFrames) {
  daemon.stop(SIGTERM);
  daemon.start();
  daemon.send(small_runs(0));
  const std::string later = contents(daemon.state() / "store/journal/0000000002");
  replace(daemon.state() / "store/data.mdb", backup / "store/data.mdb");
  daemon.send(small_runs(0));
  EXPECT_TRUE(contents(daemon.state() / concat("store/journal/0000000002.unindexed.", id())) ==
              later);
}

TEST_F(Restoring, EachRestoringOfOneBackupOrOfAPlainCopyGetsAnotherId) {
  std::set ids{id()};
  for (int i = 0; i < 2; ++i) {
    replace(daemon.state(), backup);
    EXPECT_TRUE(ids.insert(id()).second);
  }
  daemon.stop(SIGTERM);
  fs::copy(daemon.state(), daemon.scratch / "plain", fs::copy_options::recursive);
  daemon.start();
  EXPECT_TRUE(ids.contains(id()));
  replace(daemon.state(), daemon.scratch / "plain");
  EXPECT_FALSE(ids.contains(id()));
}

TEST_F(Restoring, AnUpgradeKeepsTheIdAndABackupOfTheFirstReleaseDoesNot) {
  const fs::path first_release = source_folder() / "tests/compatibility/0.1.0/state";
  const fs::path in_use = daemon.scratch / "in use";
  fs::copy(first_release, in_use, fs::copy_options::recursive);
  const std::uint64_t own = Store(in_use, Store::Access::read).id();
  daemon.scratch.write("in use/store/writer.lock", "");
  replace(daemon.state(), in_use);
  EXPECT_EQ(id(), own);
  replace(daemon.state(), first_release);
  EXPECT_NE(id(), own);
}

}  // namespace
}  // namespace driftd::test
