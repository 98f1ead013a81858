// The live results of the crowded run, in frames of 1 s, through a daemon with default settings.

#include <future>
#include <map>
#include <thread>

#include "protocol/codec/records.hpp"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"
#include "tests/support/real/dwelling.hpp"

namespace driftd::test {
namespace {

using Steady = std::chrono::steady_clock;
using Moments = std::vector<Steady::time_point>;

/// When results that reach each frame, or a later one, were first heard on a topic.
std::future<Moments> listen(const Daemon& daemon, const std::string& topic, std::size_t frames) {
  auto subscriber = std::make_shared<client::Subscriber>(daemon.connection());
  subscriber->narrow_to({topic});
  await_event(*subscriber, &v1::Event::has_heartbeat);
  return std::async(std::launch::async, [subscriber, frames] {
    Moments heard;
    while (heard.size() < frames) {
      const v1::Event event =
          await_event(*subscriber, [](const v1::Event& one) { return !one.has_heartbeat(); });
      const std::size_t reached = (event.has_ccs() ? event.ccs() : event.targets()).reach().frame();
      heard.resize(std::max(heard.size(), reached), Steady::now());
    }
    return heard;
  });
}

std::vector<double> between_ms(const Moments& from, const Moments& to) {
  std::vector<double> waits;
  waits.reserve(from.size());
  for (std::size_t i = 0; i < from.size(); ++i)
    waits.push_back(std::chrono::duration<double, std::milli>(to[i] - from[i]).count());
  return waits;
}

/// Of the ten frames from one on.
double median_from(const std::vector<double>& waits, std::size_t first) {
  const auto ten = std::span(waits).subspan(first, 10);
  return percentile({ten.begin(), ten.end()}, 0.5);
}

void time_run(const std::string& name, const RunInfo& info,
              const std::vector<v1::IngestMessage>& frames, int a_second) {
  const Daemon daemon;
  auto targets = listen(daemon, "targets", frames.size());
  auto tables = listen(daemon, "ccs", frames.size());
  client::Sender sender(daemon.connection());
  sender.begin(to_wire(info).begin());
  Moments sent;
  Moments acknowledged;
  auto due = Steady::now();
  for (v1::IngestMessage frame : frames) {
    std::this_thread::sleep_until(due += std::chrono::milliseconds(1000 / a_second));
    sent.push_back(Steady::now());
    sender.send(std::move(frame));
    sender.flush();
    acknowledged.push_back(Steady::now());
  }
  const Moments heard = targets.get();
  const std::vector<double> quick = between_ms(acknowledged, heard);
  const std::vector<double> whole = between_ms(acknowledged, tables.get());
  const std::vector<double> total = between_ms(sent, heard);
  const auto growth = [](const std::vector<double>& waits) {
    return median_from(waits, waits.size() - 10) / median_from(waits, 4);
  };
  at_most(concat(name, ", ", a_second, " a second: acknowledged to targets, median"),
          percentile(quick, 0.5), "ms", 5);
  at_most("  sent to targets, 99th percentile", percentile(total, 0.99), "ms", 25);
  at_most("  the last ten frames against the fifth to the 14th", growth(total), "times", 1);
  const std::string table = "  acknowledged to the whole table, median";
  // At the faster pace, tables are rightly made for only some of the frames.
  if (a_second < 20) return at_most(table, percentile(whole, 0.5), "ms", 100);
  figure(table, percentile(whole, 0.5), "ms");
  figure("  the same of the last ten frames", median_from(whole, whole.size() - 10), "ms");
}

}  // namespace

void bench_live() {
  const CrowdedSeconds& run = CrowdedSeconds::get();
  RunInfo info = run.info_for(run.leading_rows(8));
  info.goal_ccs_percent = 0.3;
  for (const std::string& sequence : {std::string(), four_bits}) {
    info.sequence = sequence;
    std::vector<v1::IngestMessage> frames;
    for (const Frame& frame :
         run.programme(std::vector<std::size_t>(6, sequence.empty() ? 30 : 10), 1))
      frames.push_back(
          to_wire(sequence.empty() ? frame : multiplexed(frame, sequence, frame.number)));
    // Five a second leave the daemon as idle between frames as one would.
    for (const int a_second : {5, 20})
      time_run(sequence.empty() ? "crowded frames of 1 s" : "the same multiplexed", info, frames,
               a_second);
  }
}

}  // namespace driftd::test
