// The benchmarks of crowded frames, and of sharing work between cores.

#include "tests/support/real/crowded.hpp"

#include <benchmark/benchmark.h>

#include <cmath>
#include <thread>

#include "protocol/codec/records.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/simulated/chromatograms.hpp"

namespace driftd::test {
namespace {

/// The whole program, with every thread held to `cores`.
double process_s(const Words& files, const std::string& cores) {
  Words command{"taskset", "--cpu-list", cores, program("driftctl"), "process", "--format", "csv"};
  command.insert(command.end(), files.begin(), files.end());
  return seconds_once([&] {
    const Finished finished = Process(command).wait();
    if (finished.status != 0) throw std::runtime_error(finished.err);
  });
}

/// Returns the time on one core. The two take turns, so that a busy machine slows both alike.
double compare_cores(const std::string& name, const Words& files) {
  std::vector<double> times;
  std::vector<double> ratios;
  for (int round = 0; round < 7; ++round) {
    times.push_back(process_s(files, "0"));
    ratios.push_back(times.back() / process_s(files, "0,1"));
  }
  figure(name + ", file to table on one core", percentile(times, 0.5), "s");
  at_least("  two cores against one", percentile(ratios, 0.5), "times", 1.7);
  return percentile(times, 0.5);
}

/// Ten in every hundred of m/z, which are as crowded as the rest.
Frame a_tenth_of(Frame frame) {
  const Counts all = std::exchange(frame.counts, {});
  for (std::uint32_t scan = 0; scan < all.scans(); ++scan) {
    for (auto i = all.starts[scan]; i < all.starts[scan + 1]; ++i) {
      if (std::fmod(frame.axes.mz_at(all.bins[i]), 100) >= 90)
        frame.counts.push(all.bins[i], all.values[i]);
    }
    frame.counts.end_scan();
  }
  return frame;
}

double to_ions_ns_a_point(const RunInfo& info, const Frame& frame) {
  Pipeline pipeline({}, 1);
  const double seconds = seconds_for([&] {
    pipeline.add(1, info);
    pipeline.add(1, frame);
    benchmark::DoNotOptimize(pipeline.add(1, RunEnd{}));
  });
  return 1e9 * seconds / static_cast<double>(frame.counts.points());
}

double reading_ns_a_point(const fs::path& path) {
  double points = 0;
  const double seconds = seconds_for([&] {
    points = 0;
    const auto file = open_raw_file(path);
    while (const auto frame = file->next()) points += static_cast<double>(frame->counts.points());
  });
  return 1e9 * seconds / points;
}

}  // namespace

void bench_crowded() {
  const auto run = real_run(crowded_run);
  const std::string file = data(concat("raw/", crowded_run, ".uimf"));
  const double own_s = compare_cores("the crowded run", {file});
  const double dense_s = seconds_once([&] {
    for (const Frame& frame : run.second) benchmark::DoNotOptimize(dense_maxima({frame}));
  });
  figure("  faster than a dense maximum filter on its frames", dense_s / own_s, "times");
  compare_cores("a batch of 12 tune mixes", Words(12, data("raw/tunemix_pos_single.uimf")));
  compare_cores("a batch of 40 multiplexed frames",
                Words(40, data("raw/peptides_4bit_encoded.uimf")));

  const double whole_ns = to_ions_ns_a_point(run.first, run.second[0]);
  figure("a crowded frame to its ions", whole_ns, "ns a point");
  at_most("  ten times the points",
          10 * whole_ns / to_ions_ns_a_point(run.first, a_tenth_of(run.second[0])), "times", 12);

  const double uimf_ns = reading_ns_a_point(data("raw/tunemix_pos_single.uimf"));
  figure("reading the tune mix from UIMF", uimf_ns, "ns a point");
  at_most("  from its .d, against that",
          reading_ns_a_point(data("agilent/tunemix_pos_single.d")) / uimf_ns, "times", 1);
}

// Each field is held for five copies of its one real frame.
void bench_crowded_soak() {
  const auto run = real_run(crowded_run);
  std::vector<v1::IngestMessage> frames;
  frames.reserve(run.second.size());
  for (const Frame& frame : run.second) frames.push_back(to_wire(frame));
  Daemon daemon;
  client::Sender sender(daemon.connection());
  client::Control control = daemon.control();
  const std::size_t run_frames = 5 * frames.size();
  auto due = std::chrono::steady_clock::now();
  for (int minutes = 2; minutes <= 10; minutes += 2) {
    std::vector<double> lags;
    while (lags.size() < 240) {
      send_record(sender, run.first);
      for (std::size_t i = 0; i < run_frames; ++i) {
        std::this_thread::sleep_until(due += std::chrono::milliseconds(500));
        const std::chrono::duration<double> late = std::chrono::steady_clock::now() - due;
        lags.push_back(late.count() + control.status().lag_s());
        sender.send(frames[i / 5]);
      }
      sender.end();
    }
    at_most(concat("up to minute ", minutes, " at 2 crowded frames a second: longest lag"),
            percentile(lags, 1), "s", 2);
  }
  at_most("the daemon's peak memory", static_cast<double>(daemon.memory_kb("VmHWM")) / 1000, "MB",
          300);
}

}  // namespace driftd::test
