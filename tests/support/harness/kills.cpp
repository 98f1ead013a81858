#include "tests/support/harness/kills.hpp"

#include <csignal>
#include <random>
#include <set>

#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

/// The stored events without what depends on the clock or on chance.
std::vector<std::string> history_of(const Daemon& daemon) {
  const std::uint64_t last = daemon.control().status().last_event();
  client::Subscriber subscriber(daemon.connection(), 0);
  std::vector<std::string> events;
  while (subscriber.position() < last) {
    v1::Event event =
        await_event(subscriber, [](const v1::Event& one) { return one.number() > 0; });
    event.clear_unix_s();
    if (event.has_run()) event.mutable_run()->clear_key();
    if (event.has_ccs()) *event.mutable_ccs() = without_ids(event.ccs());
    events.push_back(event.SerializeAsString());
  }
  return events;
}

}  // namespace

std::string differences_after_kills(std::uint64_t seed, int kills) {
  const std::vector<Record> records = small_runs(3, 4);
  const Daemon calm;
  calm.send(records);

  std::mt19937_64 random(seed);
  std::multiset<std::size_t> moments;
  for (int i = 0; i < kills; ++i) moments.insert(random() % records.size());
  Daemon daemon;
  client::Sender sender(daemon.connection());
  std::uint64_t last = 0;
  for (std::size_t i = 0; i < records.size(); ++i) {
    last = std::max(last, send_record(sender, records[i]));
    for (std::size_t left = moments.count(i); left > 0; --left) {
      // Requests move the kill around within the writing, the analysis or the recovery.
      client::Control control = daemon.control();
      for (auto asks = random() % 24; asks > 0; --asks) control.status();
      daemon.stop(SIGKILL);
      daemon.start();
    }
  }
  daemon.control().wait_until_final(last);

  const auto expected = history_of(calm);
  const auto actual = history_of(daemon);
  if (expected == actual) return daemon.ctl({"verify"}).status == 0 ? "" : "the store is damaged";
  return concat("event ", std::ranges::mismatch(expected, actual).in1 - expected.begin() + 1,
                " differs, of ", expected.size(), " and ", actual.size());
}

}  // namespace driftd::test
