// The Python bridge, behind a writer of the real multiplexed frame.

#include <thread>

#include "storage/formats/uimf/sqlite.hpp"
#include "storage/formats/uimf/writer.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

constexpr std::uint32_t bridged_frames = 300;

void write_copies(const fs::path& path) {
  Frame frame = real_run("peptides_4bit_encoded").second.at(0);
  uimf::Writer writer(path, {});
  for (frame.number = 1; frame.number <= bridged_frames; ++frame.number) {
    frame.start_s += frame.duration_s;
    writer.write(frame, uimf::parameters_of(frame));
  }
  writer.finish();
}

}  // namespace

void bench_bridge() {
  using Mode = sqlite::Database::Mode;
  const Scratch scratch;
  const fs::path whole = scratch / "whole.uimf";
  write_copies(whole);
  Process({"/usr/bin/python3", "-m", "pip", "install", "--no-build-isolation", "--no-deps",
           "--no-index", "--target", scratch / "site", source_folder() / "client/python"})
      .wait();
  const auto follow = [&](const Daemon& daemon, const fs::path& file, const char* quiet_s) {
    return Process({"/usr/bin/python3", "-m", "driftd.follow", file, "--state", daemon.state(),
                    "--sequence", four_bits, "--quiet-s", quiet_s},
                   {"PYTHONPATH=" + (scratch / "site").string()});
  };
  {
    const Daemon daemon;
    const double all_s = seconds_once([&] { follow(daemon, whole, "0").wait(); });
    at_least("frames of a finished file acknowledged",
             static_cast<double>(daemon.counter("frames_accepted")) / all_s, "a second", 20);
  }
  for (const std::string journal : {"delete", "wal"}) {
    const Daemon daemon;
    const fs::path file = daemon.scratch / "run.uimf";
    fs::copy(whole, file);
    sqlite::Database(file, Mode::write)
        .execute("DELETE FROM Frame_Scans; VACUUM; PRAGMA journal_mode = " + journal);
    const Process bridge = follow(daemon, file, "60");
    client::Control control = daemon.control();
    double most_behind = 0;
    auto due = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    for (std::uint32_t number = 1; number <= bridged_frames; ++number) {
      std::this_thread::sleep_until(due += std::chrono::milliseconds(50));
      const auto accepted = static_cast<double>(control.status().counters().at("frames_accepted"));
      most_behind = std::max(most_behind, number - 1 - accepted);
      sqlite::Database(file, Mode::write)
          .execute(concat("PRAGMA synchronous = OFF; ATTACH '", whole.string(),
                          "' AS whole; INSERT INTO main.Frame_Scans SELECT * FROM "
                          "whole.Frame_Scans WHERE FrameNum = ",
                          number));
    }
    at_most("most frames behind a writer of 20 a second, with the journal " + journal, most_behind,
            "", 20);
  }
}

}  // namespace driftd::test
