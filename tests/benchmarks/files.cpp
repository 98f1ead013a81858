#include <csignal>

#include "protocol/codec/records.hpp"
#include "storage/formats/open_raw_file.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/real/crowded.hpp"
#include "tests/support/simulated/other_instruments.hpp"

namespace driftd::test {
namespace {

struct Cost {
  double seconds = 0;
  double megabytes = 0;
};

Cost cost_of(const std::string& driftctl_path, const Words& arguments) {
  const Scratch scratch;
  Words command{"time",       "-f", "%M",          "-o",      scratch / "peak", "taskset",
                "--cpu-list", "0",  driftctl_path, "process", "--format",       "csv"};
  command.insert(command.end(), arguments.begin(), arguments.end());
  const double seconds = seconds_once([&] {
    const Finished finished = Process(command).wait();
    if (finished.status != 0) throw std::runtime_error(finished.err);
  });
  return {seconds, std::stod(contents(scratch / "peak")) / 1000};
}

/// The two take turns, so that a busy machine slows both alike.
void compare_releases(const std::string& name, const Words& arguments, double target = 1) {
  // What the median of the turns still scatters by.
  constexpr double noise = 0.05;
  std::vector<double> times;
  std::vector<double> speedups;
  std::vector<double> growths;
  for (int turn = 0; turn < 9; ++turn) {
    const Cost own = cost_of(program("driftctl"), arguments);
    const Cost last = cost_of(program_of_last_release("driftctl"), arguments);
    times.push_back(own.seconds);
    speedups.push_back(last.seconds / own.seconds);
    growths.push_back(own.megabytes / last.megabytes);
  }
  figure(name + ", file to table on one core", percentile(times, 0.5), "s");
  at_least("  faster than the last release", percentile(speedups, 0.5), "times", target - noise);
  at_most("  peak memory against the last release", percentile(growths, 0.5), "times", 1.2);
}

/// The daemon has caught up before the last frame comes, and with `paused` also before the end.
double wait_for_final_s(const std::string& driftd_path, bool paused) {
  static const auto run = real_run(crowded_run);
  Daemon daemon("[publish]\nprovisional_interval_s = 0\n");
  daemon.stop(SIGTERM);
  daemon.start(driftd_path);
  client::Subscriber subscriber(daemon.connection());
  await_event(subscriber, &v1::Event::has_heartbeat);
  client::Sender sender(daemon.connection());
  send_record(sender, run.first);
  for (const Frame& frame : run.second) {
    sender.send(to_wire(frame));
    if (!paused && &frame == &run.second.back()) break;
    await_event(subscriber, [&](const v1::Event& event) {
      return event.ccs().steps_size() == static_cast<int>(frame.number);
    });
  }
  return seconds_once([&] {
    sender.end();
    await_event(subscriber, [](const v1::Event& event) { return event.ccs().revision() == 1; });
  });
}

void compare_waits(const std::string& name, bool paused) {
  std::vector<double> waits;
  std::vector<double> growths;
  for (int turn = 0; turn < 5; ++turn) {
    waits.push_back(wait_for_final_s(program("driftd"), paused));
    growths.push_back(waits.back() / wait_for_final_s(program_of_last_release("driftd"), paused));
  }
  figure("the crowded run's end to its final results, " + name, percentile(waits, 0.5), "s");
  at_most("  against the last release", percentile(growths, 0.5), "times", 1);
}

/// The time for each point of opening a real file and reading all its frames.
double reading_ns(const std::string& name) {
  std::size_t points = 0;
  const double seconds = seconds_for([&] {
    points = 0;
    for (const auto file = open_raw_file(data(name)); const auto frame = file->next();)
      points += frame->counts.points();
  });
  return 1e9 * seconds / static_cast<double>(points);
}

/// The same for the analysis of the precursor frames.
double analysis_ns(const RunInfo& info, std::vector<Frame> frames) {
  std::erase_if(frames, [](const Frame& frame) { return frame.kind != FrameKind::precursor; });
  double points = 0;
  for (const Frame& frame : frames) points += static_cast<double>(frame.counts.points());
  return 1e9 * seconds_for([&] { analyse(info, frames); }) / points;
}

}  // namespace

void bench_centroids() {
  const double uimf_ns = reading_ns("raw/peptides_4bit_encoded.uimf");
  figure("reading a point of UIMF", uimf_ns, "ns");
  at_most("  of TDF, against that", reading_ns("bruker/peptides_dia.d") / uimf_ns, "times", 1);
  const auto [info, frames] = real_run(crowded_run);
  const double profile_ns = analysis_ns(info, {frames.at(4)});
  figure("analysing a point of the crowded frame", profile_ns, "ns");
  const Frame copy = centroided(frames.at(4));
  const double each = analysis_ns(info, {copy}) / profile_ns;
  at_most("  of its centroids, against that", each, "times", 1);
  figure("    and of all of them, against the whole profile",
         each * static_cast<double>(copy.counts.points()) /
             static_cast<double>(frames.at(4).counts.points()),
         "times");
  for (const std::string name : {"peptides_dia.d", "egg_dda.mzML.gz"}) {
    const auto [own, trapped] = real_file("bruker/" + name);
    at_most("  of " + name + ", against that", analysis_ns(own, trapped) / profile_ns, "times", 1);
  }
}

void bench_files() {
  const std::string crowded = data("raw/natural_products_pos_stepped.uimf");
  compare_releases("a crowded frame", {crowded, "--frames", "5"}, 2.5);
  compare_releases("the crowded run", {crowded}, 3.5);
  compare_releases("the negative tune mix", {data("raw/tunemix_neg_single.uimf")});
  compare_releases("20 multiplexed frames", Words(20, data("raw/peptides_4bit_encoded.uimf")), 2);
  compare_releases("a real chromatogram", {data("raw/shewanella_lc.uimf"), "--inlet", "lc"});
  const Scratch scratch;
  driftctl(
      {"simulate", "lc", "--bits", "0", "--compounds", "1000", "--output", scratch / "lc.uimf"});
  compare_releases("a simulated chromatogram", {scratch / "lc.uimf", "--inlet", "lc"});
  compare_waits("right after the last frame", false);
  compare_waits("after a pause", true);
}

}  // namespace driftd::test
