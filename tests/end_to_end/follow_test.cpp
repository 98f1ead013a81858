#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sqlite3.h>

#include <csignal>

#include "acquisition/simulation/samples.hpp"
#include "protocol/codec/records.hpp"
#include "storage/formats/uimf/growing_file.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

/// Writes as PNNL's console does: it opens the file for each batch, and never waits for a lock.
class Console {
 public:
  static constexpr int frame_count = 6;

  /// `mode` is SQLite's journal mode, or "held" for a log that another program keeps open.
  Console(fs::path file, const std::string& mode) : path(std::move(file)) {
    Instrument instrument({.background_ions = 300}, 1);
    uimf::Writer writer(scratch_ / "whole.uimf", {});
    for (int i = 0; i < frame_count; ++i) {
      const Frame& frame =
          frames.emplace_back(instrument.acquire(simulation::tune_mix_sample(), {}));
      writer.write(frame, uimf::parameters_of(frame));
    }
    writer.finish();
    fs::copy(scratch_ / "whole.uimf", scratch_ / "empty.uimf");
    sqlite::Database(scratch_ / "empty.uimf", sqlite::Database::Mode::write)
        .execute("DELETE FROM Frame_Scans; PRAGMA journal_mode = " +
                 (mode == "held" ? "wal" : mode));
    fs::rename(scratch_ / "empty.uimf", path);
    if (mode == "held")
      holder_.emplace(path, sqlite::Database::Mode::write).execute("SELECT * FROM Frame_Scans");
  }

  /// Returns false if the batch is lost.
  [[nodiscard]] bool write(int frame, int first_scan, int end_scan) const {
    sqlite3* database = nullptr;
    sqlite3_open(path.c_str(), &database);
    const std::string sql =
        concat("PRAGMA synchronous = OFF; ATTACH '", (scratch_ / "whole.uimf").string(),
               "' AS whole; INSERT INTO main.Frame_Scans SELECT * FROM whole.Frame_Scans WHERE "
               "FrameNum = ",
               frame, " AND ScanNum >= ", first_scan, " AND ScanNum < ", end_scan);
    const int code = sqlite3_exec(database, sql.c_str(), nullptr, nullptr, nullptr);
    sqlite3_close(database);
    return code == SQLITE_OK;
  }

  fs::path path;
  std::vector<Frame> frames;

 private:
  Scratch scratch_;
  std::optional<sqlite::Database> holder_;
};

class Follow : public testing::TestWithParam<std::string> {};

TEST_P(Follow, TheWriterLosesNothingAndTheDaemonGetsEveryFrameOnceAcrossARestart) {
  const Daemon daemon("[publish]\nheartbeat_s = 0.02\n");
  client::Subscriber subscriber(daemon.connection());
  const Console console(daemon.scratch / "run.uimf", GetParam());
  const Words follow{program("driftctl"), "--state", daemon.state(), "follow", console.path,
                     "--late-s",          "0"};
  const auto write_frame = [&](int frame) {
    for (int scan = 0; scan < 360; scan += 3) ASSERT_TRUE(console.write(frame, scan, scan + 3));
  };
  {
    const Process first(follow);
    for (int frame = 1; frame < Console::frame_count; ++frame) {
      write_frame(frame);
      await_event(subscriber, [&](const v1::Event& event) {
        const auto& open = event.heartbeat().open_runs();
        return frame == 1 || (!open.empty() && static_cast<int>(open[0].frames()) >= frame - 1);
      });
    }
  }
  write_frame(Console::frame_count);
  Words again = follow;
  again.insert(again.end(), {"--quiet-s", "0.1"});
  for (int i = 0; i < 2; ++i) ASSERT_EQ(Process(again).wait().status, 0);

  ASSERT_EQ(daemon.control().status().last_run_id(), 1U);
  v1::Request request;
  request.mutable_records()->set_run("1");
  const v1::Reply reply = daemon.control().ask(request);
  ASSERT_EQ(reply.records_size(), Console::frame_count + 2);
  for (int i = 0; i < Console::frame_count; ++i) {
    EXPECT_TRUE(std::get<Frame>(from_wire(reply.records(i + 1))).counts ==
                console.frames.at(i).counts);
  }
}

INSTANTIATE_TEST_SUITE_P(Journals, Follow, testing::Values("delete", "wal", "held"));

TEST(GrowingFile, AFrameWaitsForItsLateBatches) {
  const Scratch scratch;
  const Console console(scratch / "run.uimf", "delete");
  uimf::GrowingFile file(console.path, {12, 60}, 0, 0);
  const auto frame_at = [&](double now_s) {
    for (int i = 0; i < 2; ++i) file.look(now_s);
    return file.take();
  };
  ASSERT_TRUE(console.write(1, 0, 100) && console.write(2, 0, 100));
  EXPECT_FALSE(frame_at(1));
  ASSERT_TRUE(console.write(1, 100, 300));
  EXPECT_FALSE(frame_at(10));
  EXPECT_FALSE(frame_at(21));
  EXPECT_EQ(must(frame_at(23)).counts.points(), console.frames[0].counts.starts[300]);
  EXPECT_FALSE(frame_at(60));
  EXPECT_EQ(must(frame_at(71)).number, 2U);
  EXPECT_TRUE(file.finished());
}

TEST(FollowAFolder, EachFileIsARunAndOneThatGrowsAfterItsEndIsSentAgain) {
  const Daemon daemon;
  const Scratch folder;
  const Console first(folder / "a.uimf", "delete");
  const Console second(folder / "b.UIMF", "delete");
  ASSERT_TRUE(first.write(1, 0, 360) && second.write(1, 0, 360));
  folder.write("broken.uimf", "not a database");
  const Words follow{"follow", folder / "", "--once", "--quiet-s", "0.1"};
  const Finished finished = daemon.ctl(follow);
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, testing::HasSubstr("broken.uimf"));
  EXPECT_EQ(daemon.control().status().last_run_id(), 2U);

  ASSERT_TRUE(second.write(2, 0, 360));
  EXPECT_THAT(daemon.ctl(follow).err, testing::HasSubstr("another run"));
  EXPECT_EQ(daemon.control().run("3").frames(), 2U);
}

}  // namespace
}  // namespace driftd::test
