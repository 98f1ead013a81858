#include "storage/formats/uimf/growing_file.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sqlite3.h>

#include "acquisition/simulation/samples.hpp"
#include "storage/formats/uimf/sqlite.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/files.hpp"

// tests/python/test_follow.py holds the whole command, and the Python bridge, to one set of tests.
namespace driftd::test {
namespace {

/// Writes as PNNL's console does: it opens the file for each batch, and never waits for a lock.
class Console {
 public:
  static constexpr int frame_count = 6;

  explicit Console(fs::path file) : path(std::move(file)) {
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
        .execute("DELETE FROM Frame_Scans");
    fs::rename(scratch_ / "empty.uimf", path);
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
};

TEST(GrowingFile, AFrameWaitsForItsLateBatches) {
  const Scratch scratch;
  const Console console(scratch / "run.uimf");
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

}  // namespace
}  // namespace driftd::test
