#include "storage/store/care/rebuilding.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>
#include <fstream>
#include <random>

#include "protocol/codec/records.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/care/index_pages.hpp"
#include "storage/store/journal_reader.hpp"
#include "tests/support/harness/raw_peer.hpp"

namespace driftd::test {
namespace {

using testing::HasSubstr;

constexpr std::size_t page_bytes = 4096;

void overwrite(const fs::path& file, std::size_t offset, const std::string& bytes) {
  std::fstream(file, std::ios::in | std::ios::out)
      .seekp(static_cast<std::streamoff>(offset))
      .write(bytes.data(), std::ssize(bytes));
}

/// The sound store of a stopped daemon, with some finished runs and one that is open.
struct Rebuilt : testing::Test {
  void fill(std::uint32_t samples) {
    finished = daemon.send(small_runs(samples, 1));
    for (std::uint64_t id = 1; id <= finished; ++id) results[id] = results_bytes(daemon, id);
    RawPeer peer(daemon, Channel::ingest, zmq::socket_type::dealer);
    for (std::uint64_t i = 0; i < 2; ++i) peer.exchange("open", i, to_wire(open[i]));
    daemon.stop(SIGTERM);
    sound_index = contents(index);
  }

  /// The first page whose loss costs that table something, and the most entries if `root`.
  std::size_t page_of(const std::string& table, bool root) {
    std::pair<std::size_t, std::size_t> best{SIZE_MAX, 0};
    for (std::size_t page = 2; page < sound_index.size() / page_bytes; ++page) {
      overwrite(index, page * page_bytes, std::string(page_bytes, 0));
      std::size_t left = 0;
      const auto damage = read_index_pages(
          index, false, [&](const std::string& name, auto, auto) { left += name == table; });
      overwrite(index, page * page_bytes, sound_index.substr(page * page_bytes, page_bytes));
      if (damage.empty() || damage.front().table != table) continue;
      if (!root && left > 0) return page;
      best = std::min(best, {left, page});
    }
    return best.second;
  }

  /// Rebuilds, and starts the daemon on the new store.
  Finished rebuild() {
    const std::string damaged = fs::exists(index) ? contents(index) : "";
    Finished done = daemon.ctl({"rebuild", daemon.scratch / "new"});
    EXPECT_EQ(done.status, 0) << done.err;
    EXPECT_TRUE((fs::exists(index) ? contents(index) : "") == damaged);
    fs::remove_all(daemon.state() / "store");
    fs::rename(daemon.scratch / "new/store", daemon.state() / "store");
    daemon.start();
    EXPECT_EQ(daemon.ctl({"verify"}).status, 0);
    return done;
  }

  void expect_all_results() {
    for (const auto& [id, bytes] : results) {
      EXPECT_EQ(daemon.control().wait_until_final(id).state(), v1::Run::STATE_COMPLETE);
      EXPECT_TRUE(results_bytes(daemon, id) == bytes) << id;
    }
    client::Sender sender(daemon.connection());
    sender.begin(to_wire(open[0]).begin(), "open");
    ASSERT_EQ(sender.settled(), 2U);
    for (std::size_t i = 2; i < open.size(); ++i) send_record(sender, open[i]);
    EXPECT_EQ(daemon.control().wait_until_final(finished + 1).frames(), 3U);
  }

  Daemon daemon;
  const fs::path index = daemon.state() / "store/data.mdb";
  const std::vector<Record> open = small_runs(0);
  std::uint64_t finished = 0;
  std::map<std::uint64_t, std::string> results;
  std::string sound_index;
};

TEST_F(Rebuilt, NoPageOfZerosOrNoiseCrashesAnythingOrCostsARecord) {
  fill(14);
  const std::uint64_t records = verify_store(daemon.state(), [] {}).records;
  std::mt19937 random(1);
  std::size_t noticed = 0;
  for (std::size_t trial = 0; trial < 2 * sound_index.size() / page_bytes; ++trial) {
    const std::size_t start = trial / 2 * page_bytes;
    SCOPED_TRACE(concat("page ", trial / 2, trial % 2 == 0 ? " of zeros" : " of noise"));
    std::string page(page_bytes, 0);
    if (trial % 2 == 1) {
      // Its head stays, so that LMDB believes it.
      std::ranges::generate(page, [&] { return static_cast<char>(random()); });
      page.replace(0, 12, sound_index, start, 12);
    }
    overwrite(index, start, page);
    if (!verify_store(daemon.state(), [] {}).damage.empty()) {
      ++noticed;
      const Scratch scratch;
      const Rebuilding done = rebuild_store(daemon.state(), scratch / "new", [] {});
      EXPECT_THAT(verify_store(scratch / "new", [] {}).damage, testing::IsEmpty());
      EXPECT_EQ(done.records, records);
      const Store store(scratch / "new", Store::Access::read);
      for (const auto& [id, bytes] : results) {
        const auto kept = stored_results(store, id, 0, 0);
        EXPECT_TRUE(kept ? without_ids(*kept).SerializeAsString() == bytes
                         : std::ranges::count(done.owed, id) == 1)
            << id;
      }
    }
    overwrite(index, start, sound_index.substr(start, page_bytes));
  }
  EXPECT_GT(noticed, 40U);
}

TEST_F(Rebuilt, ADamagedPageOfResultsCostsOnlyItsRunsAndTheirFramesBringThemBack) {
  fill(14);
  overwrite(index, page_of("results", false) * page_bytes, std::string(page_bytes, 0));
  EXPECT_THAT(daemon.ctl({"verify"}).out, HasSubstr("in the table 'results'"));
  daemon.start();
  std::size_t refused = 0;
  for (const auto& entry : results)
    refused += daemon.ctl({"results", concat(entry.first)}).status == 0 ? 0 : 1;
  EXPECT_GT(refused, 0U);
  EXPECT_LT(refused, results.size());
  EXPECT_THAT(daemon.ctl({"rebuild", daemon.scratch / "new"}).err, HasSubstr("stop it first"));
  EXPECT_EQ(daemon.stop(SIGTERM).status, 0);
  EXPECT_THAT(rebuild().out, HasSubstr("analyse these runs again"));
  for (auto& [id, bytes] : results) {
    daemon.control().wait_until_final(id);
    v1::Results then;
    then.ParseFromString(bytes);
    EXPECT_EQ(daemon.control().results(concat(id)).at(0).rows(0).ccs_a2(), then.rows(0).ccs_a2());
  }
}

TEST_F(Rebuilt, WhatLiesBelowALostRootIsFound) {
  fill(60);
  overwrite(index, page_of("events", true) * page_bytes, std::string(page_bytes, 0));
  const Finished start =
      Process({program("driftd"), "--state", daemon.state(), "--http", "off"}).wait();
  EXPECT_EQ(start.status, 65);
  EXPECT_THAT(start.err, HasSubstr("driftctl rebuild"));
  EXPECT_THAT(contents(source_folder() / "systemd/driftd.service"),
              HasSubstr("\nRestartPreventExitStatus=65\n"));
  EXPECT_THAT(rebuild().out, HasSubstr("nothing is lost"));
  expect_all_results();
}

TEST_F(Rebuilt, ADaemonThatCanStoreNoFrameStopsAndItsSenderKeepsThem) {
  fill(3);
  overwrite(index, page_of("sequences", true) * page_bytes, std::string(page_bytes, 0));
  daemon.start();
  EXPECT_EQ(RawPeer(daemon, Channel::ingest, zmq::socket_type::dealer)
                .exchange("open", 2, to_wire(open[2]))
                .error()
                .code(),
            v1::Error::CODE_STORAGE);
  EXPECT_EQ(daemon.stop(0).status, 65);
  EXPECT_THAT(rebuild().out, HasSubstr("nothing is lost"));
  EXPECT_GE(daemon.control().run("open").frames(), 1U);
}

TEST_F(Rebuilt, TheJournalAloneGivesTheSameResultsAndIsNotDeletedForWantOfAnIndex) {
  fill(3);
  fs::remove(index);
  EXPECT_EQ(Process({program("driftd"), "--state", daemon.state(), "--http", "off"}).wait().status,
            65);
  EXPECT_EQ(daemon.ctl({"verify"}).status, 1);
  EXPECT_THAT(rebuild().out, HasSubstr("lost: all earlier revisions"));
  expect_all_results();
}

TEST_F(Rebuilt, WithNoIndexTheRecordsBeyondADamagedOneAreStillFound) {
  fill(3);
  fs::remove(index);
  overwrite(daemon.state() / "store/journal/0000000001", 2000, std::string(page_bytes, 0));
  EXPECT_THAT(rebuild().out,
              testing::AllOf(HasSubstr("bytes of segment 1"), HasSubstr("\n5 runs")));
  EXPECT_EQ(daemon.control().wait_until_final(4).frames(), 1U);
}

TEST_F(Rebuilt, ARetiredCalibrationStaysSoOrItsLossIsTold) {
  daemon.send(small_runs(1, 1));
  daemon.ctl({"calibrations", "retire", "1"});
  daemon.stop(SIGTERM);
  sound_index = contents(index);
  std::string told;
  for (const std::size_t head : {0U, 1U}) {
    overwrite(index, head * page_bytes, std::string(page_bytes, 0));
    told += daemon.ctl({"rebuild", daemon.scratch / concat(head)}).out;
    overwrite(index, 0, sound_index);
  }
  EXPECT_THAT(told, testing::AllOf(HasSubstr("lost: events"), HasSubstr("the last change")));
  {
    Store store(daemon.state(), Store::Access::amend);
    auto transaction = store.write();
    transaction.put(store.tables().results, lmdb::key_of({1, 0, 1}), "damaged value");
    transaction.commit();
  }
  rebuild();
  EXPECT_GT(daemon.control().wait_until_final(1).ions(), 5U);
  EXPECT_FALSE(daemon.control().results("2").at(0).rows(0).has_ccs_a2());
}

TEST_F(Rebuilt, ADamagedFrameIsNamedAsLostAndMarksANewAnalysis) {
  fill(1);
  overwrite(daemon.state() / "store/journal/0000000001", 2000, "damage");
  EXPECT_THAT(rebuild().out, HasSubstr("lost: some frames or readings of runs 1\n"));
  expect_all_results();
  daemon.ctl({"reprocess", "1"});
  EXPECT_THAT(daemon.control().results("1").at(0).flags(), testing::Contains("incomplete_run"));
}

}  // namespace
}  // namespace driftd::test
