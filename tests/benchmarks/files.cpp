#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"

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

}  // namespace

void bench_files() {
  const std::string crowded = data("raw/natural_products_pos_stepped.uimf");
  compare_releases("a crowded frame", {crowded, "--frames", "5"}, 2.5);
  compare_releases("the crowded run", {crowded}, 3.5);
  compare_releases("the negative tune mix", {data("raw/tunemix_neg_single.uimf")});
  compare_releases("20 multiplexed frames", Words(20, data("raw/peptides_4bit_encoded.uimf")), 2);
  compare_releases("a real chromatogram", {data("raw/shewanella_lc.uimf"), "--inlet", "lc"});
}

}  // namespace driftd::test
