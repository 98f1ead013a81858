#include "storage/store/search/search.hpp"

#include <algorithm>

#include "acquisition/support/error.hpp"
#include "protocol/sockets/requests.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

std::optional<PartId> part_before(const Store& store, PartId end) {
  std::optional<PartId> found;
  store.read().scan_back(store.tables().results, lmdb::key_of({end.run_id(), end.part()}),
                         [&](std::string_view key, std::string_view) {
                           found = PartId::of(lmdb::number_in(key), lmdb::number_in(key, 1));
                           return false;
                         });
  return found;
}

/// Adds the part's wanted rows to the reply, and returns how many they are.
std::uint32_t add_wanted(const Store& store, const RowFilter& filter, PartId id, v1::Reply& reply) {
  auto results = stored_results(store, id.run_id(), id.part(), 0);
  if (!results || results->part() != id.part()) return 0;
  auto& rows = *results->mutable_rows();
  const auto unwanted =
      std::stable_partition(rows.pointer_begin(), rows.pointer_end(),
                            [&](const v1::Row* row) { return filter.takes(*row); });
  const auto count = static_cast<int>(unwanted - rows.pointer_begin());
  if (count == 0) return 0;
  const v1::Run run = run_with_id(store, store.read(), id.run_id());
  const double unix_s = acquired_unix_s(*results, run);
  // Reprocessing can leave fewer parts than there were.
  if (id.part() > run.parts() || !filter.takes_sample(results->sample().campaign(), unix_s))
    return 0;
  rows.DeleteSubrange(count, rows.size() - count);
  results->clear_trace();
  results->clear_trends();
  for (auto& one : *results->mutable_calibrations()) one.mutable_calibration()->clear_points();
  results->mutable_setting()->set_unix_s(unix_s);
  // A copy, since a cleared field keeps its memory.
  *reply.add_results() = *results;
  if (reply.runs().empty() || reply.runs().rbegin()->id() != run.id()) *reply.add_runs() = run;
  return static_cast<std::uint32_t>(count);
}

}  // namespace

void search_rows(const Store& store, const IonIndex* index, const v1::SearchRequest& request,
                 v1::Reply& reply, const std::function<void()>& carry_on) {
  const RowFilter filter(request);
  const std::uint32_t limit = reply_limit(request.limit());
  std::uint32_t rows = 0;
  const auto visit = [&](PartId id) {
    carry_on();
    reply.set_more(rows >= limit);
    if (reply.more()) return false;
    reply.set_cursor(id.packed);
    try {
      rows += add_wanted(store, filter, id, reply);
    } catch (const Error& error) {
      // Damage costs only its own run, and a run may be archived meanwhile.
      if (error.fault() != Fault::damaged && error.fault() != Fault::not_found) throw;
    }
    return true;
  };
  const PartId end{request.cursor() == 0 ? UINT64_MAX : request.cursor()};
  if (index != nullptr) return index->for_each(filter, end, visit);
  auto id = part_before(store, end);
  while (id && visit(*id)) id = part_before(store, *id);
}

}  // namespace driftd
