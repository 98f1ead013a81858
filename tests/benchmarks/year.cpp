// A year of unattended work, compressed, against an empty store.

#include <csignal>

#include "protocol/codec/records.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

constexpr std::uint32_t calibrations_in_year = 730;
constexpr std::uint32_t samples_between = 411;
constexpr double between_runs_s = 365 * 86400.0 / calibrations_in_year / (samples_between + 1);

/// A few small simulated runs, which are sent again and again with later times.
class Queue {
 public:
  Queue() {
    simulation::Scenario scenario = light_campaign(16);
    scenario.design.background_ions = 20;
    scenario.design.stray_pulses = 10;
    scenario.frames = 1;
    scenario.compounds = 1;
    for (const Record& record : records_of(scenario)) {
      if (std::holds_alternative<RunInfo>(record)) runs_.emplace_back();
      if (const auto* frame = std::get_if<Frame>(&record)) {
        for (const double time_s : {0.0, 1.0})
          runs_.back().push_back(to_wire(Reading{time_s, frame->conditions}));
      }
      runs_.back().push_back(to_wire(record));
    }
  }

  /// Sends all but the run's end, and returns its id.
  std::uint64_t begin(client::Sender& sender, bool calibrant) {
    const auto& run = runs_[calibrant ? 0 : 1 + sent_ % (runs_.size() - 1)];
    v1::RunBegin stated = run.front().begin();
    stated.set_started_unix_s(1.7e9 + between_runs_s * static_cast<double>(sent_));
    stated.mutable_sample()->set_name(concat("sample ", sent_));
    stated.mutable_sample()->set_campaign(concat("campaign ", sent_++ / 5000));
    const std::uint64_t id = sender.begin(stated);
    for (std::size_t i = 1; i + 1 < run.size(); ++i) sender.send(run[i]);
    return id;
  }

  /// Half a day: the samples between two calibrant runs. Returns once they are analysed.
  void send_samples(const Daemon& daemon, client::Sender& sender) {
    std::uint64_t last = 0;
    for (std::uint32_t i = 0; i < samples_between; ++i) {
      last = begin(sender, false);
      sender.end();
    }
    daemon.control().wait_until_final(last);
  }

 private:
  std::vector<std::vector<v1::IngestMessage>> runs_;
  std::uint64_t sent_ = 0;
};

struct Delays {
  std::vector<double> sample;
  std::vector<double> calibrant;
  std::vector<double> start;
  std::vector<double> runs;
};

Delays measure_delays(Faulty& faulty, Queue& queue) {
  Daemon& daemon = faulty.daemon;
  Delays delays;
  for (int round = 0; round < 5; ++round) {
    client::Sender sender(daemon.connection());
    client::Subscriber subscriber(daemon.connection());
    await_event(subscriber, &v1::Event::has_heartbeat);
    faulty.end("no-sync");
    for (const bool calibrant : {true, false}) {
      const std::uint64_t id = queue.begin(sender, calibrant);
      sender.flush();
      (calibrant ? delays.calibrant : delays.sample).push_back(seconds_once([&] {
        sender.end();
        await_event(subscriber, [&](const v1::Event& event) {
          return event.run_id() == id && event.ccs().revision() == 1;
        });
      }));
      daemon.control().wait_until_final(id);
    }
    delays.runs.push_back(seconds_once([&] { daemon.ctl({"runs", "--last", "200"}); }));
    daemon.stop(SIGTERM);
    delays.start.push_back(seconds_once([&] { daemon.start(); }));
    faulty.begin("no-sync");
    queue.send_samples(daemon, sender);
  }
  return delays;
}

void compare(const std::string& name, double empty_s, double full_s) {
  figure(name + ", on an empty store", 1000 * empty_s, "ms");
  at_most("  after the year", 1000 * full_s, "ms", std::max(100.0, 2000 * empty_s));
}

}  // namespace

void bench_year() {
  // Syncs are left out while the store is filled, and made while it is measured.
  Faulty faulty("[publish]\nheartbeat_s = 0.2\n[store]\nraw_budget_gb = 0.5\n");
  Daemon& daemon = faulty.daemon;
  Queue queue;
  const Delays empty = measure_delays(faulty, queue);
  std::vector<double> memory_mb;
  double backup_s = 0;
  client::Sender sender(daemon.connection());
  for (std::uint32_t half_day = 1; half_day <= calibrations_in_year; ++half_day) {
    queue.begin(sender, true);
    sender.end();
    queue.send_samples(daemon, sender);
    // The log's pipe would fill.
    daemon.process().await_line(concat("run ", daemon.control().status().last_run_id(), " "));
    if (half_day == calibrations_in_year / 2) {
      const Scratch backups;
      backup_s = seconds_once([&] {
        if (daemon.ctl({"backup", backups / "it"}).status != 0) fail(Fault::storage, "no backup");
      });
    }
    if (half_day % (calibrations_in_year / 10) != 0) continue;
    memory_mb.push_back(static_cast<double>(daemon.memory_kb("RssAnon")) / 1000);
    daemon.stop(memory_mb.size() % 2 == 0 ? SIGKILL : SIGTERM);
    daemon.start();
  }
  const Delays full = measure_delays(faulty, queue);
  at_least("simulated runs", static_cast<double>(daemon.control().status().last_run_id()), "",
           300'000);
  figure("the index", static_cast<double>(fs::file_size(daemon.state() / "store/data.mdb")) / 1e6,
         "MB");
  figure("a backup after half the year, with its check", backup_s, "s");
  const auto median = [](const std::vector<double>& values) { return percentile(values, 0.5); };
  compare("a run's end to its final CCS", median(empty.sample), median(full.sample));
  compare("the same for a calibrant run", empty.calibrant.front(), median(full.calibrant));
  compare("start-up", median(empty.start), median(full.start));
  compare("runs --last 200", median(empty.runs), median(full.runs));
  figure("memory after the first tenth", memory_mb.front(), "MB");
  at_most("  after the last", memory_mb.back(), "MB", memory_mb.front() + 10);
}

}  // namespace driftd::test
