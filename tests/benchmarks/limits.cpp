// The daemon with very many targets, or very many peaks.

#include <cmath>

#include "protocol/codec/records.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

/// The median over runs of the real tune mix, from the begin to the final results.
double seconds_for_a_run(const Daemon& daemon) {
  const auto [info, frames] = real_run("tunemix_pos_single");
  std::vector<Record> records{info, frames.at(0), RunEnd{}};
  std::get<RunInfo>(records[0]).polarity = Polarity::positive;
  client::Subscriber subscriber(daemon.connection());
  client::Sender sender(daemon.connection());
  std::vector<double> times(9);
  for (double& time_s : times) {
    time_s = seconds_once([&] {
      for (const Record& record : records) send_record(sender, record);
      await_event(subscriber, [](const v1::Event& event) {
        return event.run().state() == v1::Run::STATE_COMPLETE;
      });
    });
  }
  return percentile(times, 0.5);
}

Frame frame_of_equal_peaks(std::uint32_t peaks) {
  constexpr std::uint32_t in_column = 100;
  std::vector<Cell> cells;
  for (std::uint32_t peak = 0; peak < peaks; ++peak) {
    for (std::uint32_t cell = 0; cell < 5 * 7; ++cell) {
      const std::uint32_t scan = cell / 7;
      const std::uint32_t bin = cell % 7;
      const double height =
          1000 * std::exp(-std::pow(scan - 2.0, 2) / 2 - std::pow(bin - 3.0, 2) / 4);
      cells.push_back({20 + peak % in_column * 12 + scan, 30'000 + peak / in_column * 53 + bin,
                       rounded_count(height + 1)});
    }
  }
  return {.axes = {600'000, 0.5, 0.12, 0.3473, 1},
          .counts = counts_from_cells(1300, std::move(cells))};
}

}  // namespace

void bench_limits() {
  {
    const Daemon daemon;
    const double without_s = seconds_for_a_run(daemon);
    std::string list = "name,formula\n";
    for (int i = 0; i < 10'000; ++i)
      list += concat("T", i, ",C", 10 + i % 40, "H", 15 + i % 40 + i / 40 % 10 * 2, "N",
                     1 + i / 400 % 5, "O", 1 + i / 2000, "\n");
    daemon.ctl({"targets", daemon.scratch.write("targets.csv", list)});
    at_most("what 10,000 standing targets add to a run", seconds_for_a_run(daemon) - without_s, "s",
            0.1);
  }
  for (const std::uint32_t peaks : {50'000U, 150'000U}) {
    Daemon daemon;
    const std::vector<Record> records{RunInfo{}, frame_of_equal_peaks(peaks), RunEnd{}};
    figure(concat("a frame of ", peaks, " equal peaks"),
           seconds_once([&] { daemon.send(records); }), "s");
    at_most("  the daemon's peak memory", static_cast<double>(daemon.memory_kb("VmHWM")) / 1000,
            "MB", 1000);
  }
}

}  // namespace driftd::test
