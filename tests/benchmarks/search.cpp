// Searches over a store of many runs, against reading every result.

#include "storage/store/search/search.hpp"

#include <csignal>
#include <random>

#include "storage/store/store.pb.h"
#include "tests/benchmarks/figures.hpp"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {
namespace {

constexpr std::uint64_t searched_runs = 100'000;
constexpr int strangers_in_run = 200;

/// Copies of the first run, each with more rows at random m/z.
void multiply_first_run(Store& store, v1::Results results) {
  const auto& tables = store.tables();
  const int own = results.rows_size();
  for (int i = 0; i < strangers_in_run; ++i) *results.add_rows() = v1::Row(results.rows(i % own));
  auto run = get<store::JournalRun>(store.read(), tables.runs, lmdb::key_of({1}))
                 .value_or(store::JournalRun{});
  const std::string analysed(store.read().get(tables.analysed, lmdb::key_of({1})).value_or(""));
  std::mt19937 random(1);
  std::uniform_real_distribution<double> mz(100, 1700);
  for (std::uint64_t id = 2; id <= searched_runs;) {
    auto transaction = store.write();
    for (const std::uint64_t end = std::min(searched_runs + 1, id + 5000); id < end; ++id) {
      run.mutable_run()->set_id(id);
      results.set_run_id(id);
      for (int i = own; i < results.rows_size(); ++i) results.mutable_rows(i)->set_mz(mz(random));
      results.mutable_rows(own)->set_match(concat("compound ", id % 1000, "a"));
      transaction.put(tables.runs, lmdb::key_of({id}), seal(run));
      transaction.put(tables.analysed, lmdb::key_of({id}), analysed);
      transaction.put(tables.results, lmdb::key_of({id, 0, 1}), seal(results));
    }
    transaction.commit();
  }
}

}  // namespace

void bench_search() {
  Daemon daemon;
  daemon.send(small_runs(0, 1));
  const v1::Results first = daemon.control().results("1").at(0);
  daemon.stop(SIGTERM);
  double unindexed_s = 0;
  {
    Store store(daemon.state(), Store::Access::write);
    multiply_first_run(store, first);
    v1::SearchRequest wanted;
    wanted.set_mz(455.29);
    v1::Reply reply;
    unindexed_s = seconds_once([&] { search_rows(store, nullptr, wanted, reply, [] {}); });
  }
  daemon.start();
  std::size_t rows = 0;
  const auto search = [&](Words words) {
    words.insert(words.begin(), {"search", "--format", "csv"});
    Finished done;
    const double taken_s = seconds_once([&] { done = daemon.ctl(words); });
    if (done.status != 0) fail(Fault::storage, done.err);
    rows = static_cast<std::size_t>(std::ranges::count(done.out, '\n') - 1);
    return taken_s;
  };
  const auto measure = [&](const std::string& name, const Words& words) {
    const double taken_s = percentile(
        {search(words), search(words), search(words), search(words), search(words)}, 0.5);
    at_most(concat(name, ": ", rows, " rows"), 1000 * taken_s, "ms", 200);
    return taken_s;
  };
  figure("reading every result of 100,000 runs", unindexed_s, "s");
  figure("the first search, which makes the index", search({"--mz", "455.29"}), "s");
  figure("the index", static_cast<double>(fs::file_size(daemon.state() / "search/data.mdb")) / 1e6,
         "MB");
  const double indexed_s = measure("an m/z", {"--mz", "455.29"});
  figure("  against reading every result", unindexed_s / indexed_s, "times");
  measure("a name", {"--name", "compound 17a"});
  measure("an ion of every run, in a campaign that is not there",
          {"--mz", "622.029", "--campaign", "none"});
  measure("an ion of every run, the latest", {"--mz", "622.029", "--last", "200"});
  figure("an ion of every run, all rows", search({"--mz", "622.029"}), "s");
  v1::Request runs;
  runs.mutable_find_runs()->set_target("no such compound");
  figure("looking through all runs for a target, as the page does",
         1000 * seconds_once([&] { daemon.control().ask(runs); }), "ms");
}

}  // namespace driftd::test
