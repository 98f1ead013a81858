// The benchmarks that go through the real daemon and the disk.

#include <fcntl.h>

#include <thread>

#include "acquisition/studies/replicates.hpp"
#include "protocol/codec/records.hpp"
#include "storage/formats/tables/lists.hpp"
#include "storage/io/file.hpp"
#include "storage/store/journal_writer.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/analysis/science.hpp"
#include "tests/support/harness/kills.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

using Steady = std::chrono::steady_clock;

struct RealRun {
  RealRun() {
    auto [info, frames] = real_run("peptides_4bit_encoded");
    info.polarity = Polarity::positive;
    info.calibrants = read_calibrants(data("tables/peptides_ccs.csv"), {});
    begin = to_wire(info).begin();
    frame = to_wire(frames[0]);
  }
  v1::RunBegin begin;
  v1::IngestMessage frame;
};

/// The frames a second that are acknowledged when they are sent as fast as possible.
double ingest_rate(const Daemon& daemon, const RealRun& run) {
  constexpr int frames = 1000;
  client::Sender sender(daemon.connection());
  const std::uint64_t id = sender.begin(run.begin);
  const double acknowledged_s = seconds_once([&] {
    for (int i = 0; i < frames; ++i) sender.send(run.frame);
    sender.end();
  });
  if (daemon.control().wait_until_final(id).frames() != frames)
    throw std::runtime_error("frames were lost");
  return frames / acknowledged_s;
}

double cpu_seconds(Daemon& daemon) {
  double seconds = 0;
  for (const auto& task :
       fs::directory_iterator(concat("/proc/", daemon.process().pid(), "/task"))) {
    seconds += std::stod(contents(task.path() / "schedstat")) / 1e9;
  }
  return seconds;
}

void time_frames(const Daemon& daemon, client::Subscriber& subscriber, std::uint32_t run_frames) {
  const RealRun run;
  client::Sender sender(daemon.connection());
  client::Control control = daemon.control();
  std::vector<double> totals;
  std::vector<double> syncs;
  std::vector<double> rests;
  std::vector<double> finals;
  auto due = Steady::now();
  while (totals.size() < 400) {
    sender.begin(run.begin);
    for (std::uint32_t frames = 1; frames <= run_frames; ++frames) {
      std::this_thread::sleep_until(
          due = std::max(Steady::now(), due + std::chrono::milliseconds(50)));
      sender.send(run.frame);
      totals.push_back(1000 * seconds_once([&] {
                         await_event(subscriber, [&](const v1::Event& event) {
                           return event.ccs().frames() == frames;
                         });
                       }));
      syncs.push_back(control.status().sync_ms());
      rests.push_back(totals.back() - syncs.back());
    }
    finals.push_back(1000 * seconds_once([&] {
                       sender.end();
                       await_event(subscriber, [](const v1::Event& event) {
                         return event.ccs().revision() == 1;
                       });
                     }));
  }
  figure(concat("20 frames a second in runs of ", run_frames, ", sent to CCS heard: median"),
         percentile(totals, 0.5), "ms");
  figure("  99th percentile", percentile(totals, 0.99), "ms");
  figure("  99th percentile of the disk sync", percentile(syncs, 0.99), "ms");
  at_most("  99th percentile without the sync", percentile(rests, 0.99), "ms", 25);
  at_most("  end of a run to its final CCS, at worst", percentile(finals, 1), "ms", 100);
}

}  // namespace

void bench_latency() {
  Daemon daemon("[publish]\nprovisional_interval_s = 0\n");
  client::Subscriber subscriber(daemon.connection());
  await_event(subscriber, &v1::Event::has_heartbeat);
  const double cpu_before_s = cpu_seconds(daemon);
  std::this_thread::sleep_for(std::chrono::seconds(5));
  figure("CPU of an idle daemon", 100 * (cpu_seconds(daemon) - cpu_before_s) / 5, "%");
  time_frames(daemon, subscriber, 1);
  // There is one real frame. Summed with itself, its noise grows into thousands of ions.
  time_frames(daemon, subscriber, 20);
  bench_live();
}

void bench_ingest() {
  const RealRun run;
  Daemon daemon("", {}, own_loopback_address() + ":28570");
  const double alone = ingest_rate(daemon, run);
  at_least("real frames acknowledged, with sync on", alone, "a second", 100);
  at_most("the daemon's peak memory", static_cast<double>(daemon.memory_kb("VmHWM")) / 1000, "MB",
          300);

  Process pages({"/usr/bin/python3", source_folder() / "tests/benchmarks/open_pages.py",
                 own_loopback_address(), "28570"});
  pages.await_line("open");
  figure("  with ten pages open and one stalled, against none", ingest_rate(daemon, run) / alone,
         "times");

  const File file(daemon.scratch / "plain", O_WRONLY | O_CREAT);
  const std::string bytes = pack_record(run.frame);
  std::uint64_t offset = 0;
  figure("the disk's own limit: writing and syncing one packed frame",
         1 / seconds_for([&] {
           file.write_at(offset += bytes.size(), bytes);
           file.sync();
         }),
         "a second");
}

// Frames in segment files, against frames in LMDB itself, both while the oldest are deleted.
void bench_store() {
  constexpr std::uint64_t frames = 1500;
  constexpr std::uint64_t kept = 300;
  const v1::IngestMessage frame = RealRun().frame;
  const Scratch scratch;
  Store store(scratch / "state", Store::Access::write);
  const auto report = [](const std::string& name, const std::function<void(std::uint64_t)>& write) {
    std::vector<double> times;
    times.reserve(frames);
    for (std::uint64_t i = 0; i < frames; ++i)
      times.push_back(1000 * seconds_once([&] { write(i); }));
    figure(name + ": median commit", percentile(times, 0.5), "ms");
    figure("  99th percentile", percentile(times, 0.99), "ms");
  };
  const std::size_t size = pack_record(frame).size();
  figure("a packed real frame", static_cast<double>(size) / 1000, "kB");
  JournalWriter journal(store);
  report("segment files", [&](std::uint64_t i) {
    const std::uint64_t id = journal.begin_run(concat(i)).run().id();
    journal.append(id, frame, {}, 0);
    journal.commit();
    journal.enforce({kept * size}, 0);
  });
  constexpr std::size_t chunk = 64'000;
  report("chunks in LMDB", [&](std::uint64_t i) {
    const std::string bytes = pack_record(frame);
    auto transaction = store.write();
    for (std::uint64_t at = 0; at < size; at += chunk) {
      transaction.put(store.tables().results, lmdb::key_of({i, at}),
                      std::string_view(bytes).substr(at, chunk));
      if (i >= kept) transaction.erase(store.tables().results, lmdb::key_of({i - kept, at}));
    }
    transaction.commit();
  });
}

void bench_kills() {
  double failures = 0;
  for (std::uint64_t seed = 1; seed <= 50; ++seed)
    failures += differences_after_kills(seed, 20).empty() ? 0 : 1;
  at_most("of 50 series of 20 seeded kills, those that changed anything", failures, "", 0);
}

void bench_campaign() {
  constexpr std::uint32_t samples = 7106;
  simulation::Scenario scenario = light_campaign(samples);
  scenario.calibrant_every = 254;
  scenario.run_interval_s = 26 * 86400.0 / (samples + 28);
  for (const CalibrationModel model : {CalibrationModel::enhanced, CalibrationModel::standard}) {
    const bool enhanced = model == CalibrationModel::enhanced;
    Daemon daemon;
    daemon.reload("log_level = 'error'\n[alerts]\npressure_percent = 100\n");
    client::Sender sender(daemon.connection());
    client::Control control = daemon.control();
    std::uint64_t last = 0;
    long early_kb = 0;
    const double all_s = seconds_once([&] {
      play(scenario, [&](Record record) {
        if (auto* info = std::get_if<RunInfo>(&record)) info->calibration.model = model;
        last = std::max(last, send_record(sender, record));
        if (last == 1000 && early_kb == 0) early_kb = daemon.memory_kb("RssAnon");
        return true;
      });
      control.wait_until_final(last);
    });
    const long late_kb = daemon.memory_kb("RssAnon");
    IonGroup standard;
    for (std::uint64_t id = 1; id <= last; ++id) {
      const v1::Results results = control.results(concat(id), 0, true).at(0);
      if (!results.rows().empty()) standard.ccs_a2.push_back(results.rows(0).ccs_a2());
    }
    const double rsd = standard.rsd_percent().value_or(0);
    if (enhanced) {
      at_most("7,106 simulated runs and 28 calibrant runs", all_s, "s", 600);
      figure("  memory after 1,000 runs", static_cast<double>(early_kb) / 1000, "MB");
      figure("  memory at the end", static_cast<double>(late_kb) / 1000, "MB");
      at_most("  RSD of the internal standard, enhanced", rsd, "%", 0.1);
    } else {
      at_least("  RSD of the internal standard, standard", rsd, "%", 1);
    }
  }
}

void bench_soak() {
  const RealRun run;
  Daemon daemon("[store]\nraw_budget_gb = 0.5\n");
  client::Sender sender(daemon.connection());
  client::Control control = daemon.control();
  auto due = Steady::now();
  for (int minutes = 4; minutes <= 20; minutes += 4) {
    std::vector<double> commits;
    for (int runs = 0; runs < 48; ++runs) {
      sender.begin(run.begin);
      for (int frames = 0; frames < 100; ++frames) {
        std::this_thread::sleep_until(due += std::chrono::milliseconds(50));
        sender.send(run.frame);
        commits.push_back(control.status().commit_ms());
      }
      sender.end();
    }
    figure(concat("after ", minutes, " minutes at 20 frames a second: memory"),
           static_cast<double>(daemon.memory_kb("RssAnon")) / 1000, "MB");
    figure("  median commit", percentile(commits, 0.5), "ms");
    figure("  99th percentile", percentile(commits, 0.99), "ms");
  }
  figure("segments deleted", static_cast<double>(daemon.counter("segments_deleted")), "");
}

}  // namespace driftd::test
