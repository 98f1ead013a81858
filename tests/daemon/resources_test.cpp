#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>

#include "tests/faults/memory_plan.hpp"
#include "tests/support/harness/programs.hpp"

// Tests that replace the allocator are Large, which the sanitizers leave out.
namespace driftd::test {
namespace {

using testing::HasSubstr;

/// A daemon whose analysis fails on demand; see tests/faults/faulty_memory.cpp.
struct Starved {
  explicit Starved(const std::string& configuration = "")
      : daemon("[store]\nwarn_free_mb = 0\n" + configuration, environment) {}

  /// From now on, every allocation of a size that only a frame's analysis needs.
  void fail_large(MemoryPlan::Effect effect) {
    plan.least_bytes = 200'000;
    plan.effect = effect;
    plan.end = UINT64_MAX;
  }

  Scratch folder;
  MemoryPlan& plan = *MemoryPlan::map((folder / "plan").c_str());
  Words environment{"LD_PRELOAD=" + (build_folder() / "tests/libfaulty_memory.so").string(),
                    "DRIFTD_FAULTS=" + (folder / "plan").string()};
  Daemon daemon;
};

void send_without_waiting(const Daemon& daemon, const std::vector<Record>& records) {
  client::Sender sender(daemon.connection());
  for (const Record& record : records) send_record(sender, record);
}

v1::Run first_finished(const Daemon& daemon) {
  client::Subscriber subscriber(daemon.connection(), 0);
  const auto finishes = [](const v1::Event& one) {
    return one.run().state() > v1::Run::STATE_ANALYSING;
  };
  return await_event(subscriber, finishes).run();
}

std::string all_stored(const Daemon& daemon, std::uint64_t last_run) {
  std::string bytes;
  for (std::uint64_t id = 1; id <= last_run; ++id) bytes += results_bytes(daemon, id);
  return concat(bytes, daemon.control().status().last_event(), daemon.ctl({"calibrations"}).out);
}

TEST(Large, WhereverAnAllocationFailsTheResultsAreThoseOfAnUndisturbedRun) {
  const std::vector<Record> records = small_runs(2, 2);
  Starved undisturbed;
  const std::uint64_t before = undisturbed.plan.counted;
  const std::string expected = all_stored(undisturbed.daemon, undisturbed.daemon.send(records));
  const std::uint64_t allocations = undisturbed.plan.counted - before;
  const char* asked = std::getenv("DRIFTD_FAILURES");  // NOLINT(concurrency-mt-unsafe)
  const std::uint64_t points = asked != nullptr ? std::stoul(asked) : 24;
  std::uint64_t made_good = 0;
  for (std::uint64_t point = 0; point < points; ++point) {
    Starved starved;
    starved.plan.first = starved.plan.counted + 1 + allocations * point / points;
    starved.plan.end = starved.plan.first + 1;
    const std::uint64_t last_run = starved.daemon.send(records);
    starved.plan.end = 0;
    EXPECT_TRUE(all_stored(starved.daemon, last_run) == expected) << starved.plan.first;
    made_good +=
        starved.daemon.stop(SIGTERM).err.find("is analysed again") != std::string::npos ? 1 : 0;
  }
  EXPECT_GT(made_good, points / 3);
}

TEST(Large, ARunThatLacksMemoryFailsAloudAndCanBeReprocessed) {
  Starved starved;
  Daemon& daemon = starved.daemon;
  starved.fail_large(MemoryPlan::refusal);
  send_without_waiting(daemon, small_runs(0));
  const v1::Run run = first_finished(daemon);
  EXPECT_EQ(run.state(), v1::Run::STATE_FAILED);
  EXPECT_THAT(run.error(), HasSubstr("not enough memory"));
  EXPECT_EQ(daemon.counter("runs_failed"), 1U);
  EXPECT_THAT(daemon.ctl({"alerts"}).out, HasSubstr("run_failed"));
  starved.plan.end = 0;
  EXPECT_EQ(daemon.ctl({"reprocess", "1"}).status, 0);
  EXPECT_EQ(daemon.control().run("1").state(), v1::Run::STATE_COMPLETE);
  await_status(daemon, [](const v1::Status& status) { return status.active_alerts().empty(); });
}

TEST(Large, ARunThatKillsOrHangsTheDaemonTwiceFailsAndLaterOnesGoOn) {
  for (const auto effect : {MemoryPlan::crash, MemoryPlan::hang}) {
    Starved starved("[publish]\nheartbeat_s = 0.05\n");
    Daemon& daemon = starved.daemon;
    // All is in the journal before the analysis meets any of it.
    starved.fail_large(MemoryPlan::hang);
    send_without_waiting(daemon, small_runs(1));
    daemon.stop(SIGTERM);
    starved.fail_large(effect);
    for (int death = 0; death < 2; ++death) {
      if (effect == MemoryPlan::crash) {
        EXPECT_EQ(Process({program("driftd"), "--state", daemon.state(), "--http", "off"},
                          starved.environment)
                      .wait()
                      .status,
                  128 + SIGABRT);
        continue;
      }
      const std::uint64_t counted = starved.plan.counted;
      daemon.start();
      int beats = 0;
      await_status(daemon, [&](const v1::Status&) {
        return starved.plan.counted > counted && ++beats > 30;
      });
      daemon.stop(SIGKILL);
    }
    starved.plan.end = 0;
    daemon.start();
    EXPECT_THAT(first_finished(daemon).error(), HasSubstr("twice in its analysis"));
    EXPECT_GT(daemon.control().wait_until_final(2).ions(), 0U);
    EXPECT_THAT(daemon.ctl({"alerts"}).out, HasSubstr("run_failed"));
    EXPECT_EQ(daemon.ctl({"reprocess", "1"}).status, 0);
  }
}

TEST(Resources, BeyondItsBudgetARunKeepsItsStrongestIonsAndSaysSo) {
  simulation::Scenario scenario{.calibrant_every = 0, .frames = 1, .compounds = 100};
  Daemon daemon;
  daemon.send(records_of(scenario));
  daemon.reload("[analysis]\nmemory_mb = 1\n");
  daemon.send(records_of(scenario));
  const v1::Results all = daemon.control().results("1").at(0);
  const v1::Results kept = daemon.control().results("2").at(0);
  EXPECT_THAT(all.flags(), testing::IsEmpty());
  EXPECT_THAT(kept.flags(), testing::ElementsAre("weak_peaks_dropped"));
  ASSERT_GT(all.rows_size(), 70);
  EXPECT_NEAR(kept.rows_size(), 50, 5);
  const auto strongest = [](const v1::Results& results) {
    return std::ranges::max(results.rows(), {}, &v1::Row::intensity).mz();
  };
  EXPECT_NEAR(strongest(kept), strongest(all), 0.001);
}

}  // namespace
}  // namespace driftd::test
