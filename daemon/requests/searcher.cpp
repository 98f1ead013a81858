#include "daemon/requests/searcher.hpp"

#include "daemon/support/log.hpp"
#include "storage/store/search/run_search.hpp"
#include "storage/store/search/search.hpp"

namespace driftd {
namespace {

// Each batch costs a sync, so runs are gathered. A search takes in the rest first.
constexpr double between_index_batches_s = 20;
constexpr double after_index_failure_s = 600;

}  // namespace

Searcher::Searcher(const Store& store) : store_(store), index_(store) {
  thread_.post(yield_to_acquisition);
  thread_.start("search", [this] { return keep_up(); });
}

void Searcher::stop() {
  stopping_ = true;
  thread_.stop();
}

void Searcher::drop_index(const std::exception& error) {
  log::warning("the search index will be made again, and searches are slow until then: ",
               error.what());
  index_.discard();
  index_due_ = Clock::now() + seconds(after_index_failure_s);
}

Clock::time_point Searcher::keep_up() {
  const Clock::time_point now = Clock::now();
  try {
    if (std::exchange(started_, true) && !stopping_ && now >= index_due_ && index_.catch_up())
      return now;
  } catch (const Error& error) {
    drop_index(error);
  }
  return now + seconds(between_index_batches_s);
}

void Searcher::search(const v1::Request& request, v1::Reply& reply) {
  const auto carry_on = [this] {
    if (stopping_) fail(Fault::unreachable, "the daemon is stopping");
  };
  const auto answer = [&](const IonIndex* index) {
    request.has_search() ? search_rows(store_, index, request.search(), reply, carry_on)
                         : find_runs(store_, index, request.find_runs(), reply, carry_on);
  };
  // A page lists the latest runs after each one, which must not cost a sync of the index.
  if (Clock::now() >= index_due_ && (request.has_search() || narrows(request.find_runs()))) {
    try {
      while (index_.catch_up()) carry_on();
      return answer(&index_);
    } catch (const Error& error) {
      if (error.fault() == Fault::bad_setting || error.fault() == Fault::unreachable) throw;
      drop_index(error);
      reply.Clear();
    }
  }
  answer(nullptr);
}

}  // namespace driftd
