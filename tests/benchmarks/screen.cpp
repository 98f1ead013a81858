// A campaign of 1,536 wells of real background with 100 targets, through a daemon.

#include <csignal>

#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/real/planted_plate.hpp"

namespace driftd::test {

void bench_screen() {
  constexpr std::uint32_t wells = 1536;
  constexpr std::uint32_t timed_wells = 48;
  PlantedPlate plate(0, 100, 96, 1);
  std::vector<std::vector<Record>> runs;
  runs.reserve(96);
  Daemon daemon;
  daemon.send(plate.calibrant_run());
  for (std::uint32_t well = 0; well < 96; ++well) runs.push_back(plate.run_of(well));
  client::Sender sender(daemon.connection());
  // The same 96 frames serve again and again.
  const auto send = [&](std::uint32_t well) {
    std::vector<Record>& records = runs[well % 96];
    auto& info = std::get<RunInfo>(records.front());
    info.sample.well = concat("W", well);
    info.started_unix_s = 1.7e9 + 10 * (well + 4);
    std::uint64_t run_id = 0;
    for (const Record& record : records) run_id = std::max(run_id, send_record(sender, record));
    return run_id;
  };
  std::uint64_t last = 0;
  for (std::uint32_t well = 0; well < wells - timed_wells - 1; ++well) last = send(well);
  daemon.control().wait_until_final(last);

  client::Subscriber subscriber(daemon.connection());
  subscriber.narrow_to({"amounts"});
  std::vector<double> waits_s;
  for (std::uint32_t well = wells - timed_wells - 1; well < wells; ++well) {
    // A real well takes several seconds, in which the daemon comes to rest.
    await_status(daemon, [](const v1::Status& status) { return status.lag_records() == 0; });
    while (subscriber.next(client::Milliseconds(0))) continue;
    waits_s.push_back(seconds_once([&] {
      const std::uint64_t run_id = send(well);
      await_event(subscriber, [&](const v1::Event& event) {
        return std::ranges::count(event.amounts().injections(), run_id, &v1::Injection::run_id) > 0;
      });
    }));
  }
  // The first comes behind the amounts of all those that were sent at once.
  waits_s.erase(waits_s.begin());
  at_most("a well's frame sent to its amounts heard, median", percentile(waits_s, 0.5), "s", 0.5);
  at_most("  the slowest of the last 48 wells", percentile(waits_s, 1), "s", 0.5);

  const auto table_s = [&](const Words& options) {
    Words words{"campaign", "planted", "--show", "amounts"};
    words.insert(words.end(), options.begin(), options.end());
    return seconds_once([&] {
      if (const Finished done = daemon.ctl(words); done.status != 0)
        throw std::runtime_error(done.err);
    });
  };
  at_most("the table of 1,536 wells and 100 targets, as CSV", table_s({"--format", "csv"}), "s", 2);
  at_most("  aligned", table_s({}), "s", 2);
  at_most("  wide", table_s({"--wide", "--format", "csv"}), "s", 2);
  figure("  the daemon's peak memory", static_cast<double>(daemon.memory_kb("VmHWM")) / 1000, "MB");
  daemon.stop(SIGTERM);
  daemon.start();
  at_most("  as CSV, first after a restart", table_s({"--format", "csv"}), "s", 2);
}

}  // namespace driftd::test
