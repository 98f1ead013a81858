#include "storage/store/retention.hpp"

#include <algorithm>

#include "acquisition/support/error.hpp"
#include "storage/store/archive.hpp"
#include "storage/store/store.pb.h"

namespace driftd {
namespace {

using lmdb::key_of;
using lmdb::number_in;

/// The position of the earliest record that the analysis may still ask for.
std::uint64_t first_needed(const Store& store) {
  const auto owed = owed_runs(store);
  const auto transaction = store.read();
  std::uint64_t position = UINT64_MAX;
  transaction.scan(store.tables().unfinished, {}, [&](std::string_view, std::string_view value) {
    position = unsealed<store::Number>(value).value();
    return false;
  });
  if (owed.empty()) return position;
  transaction.scan(store.tables().records, key_of({owed.front()}),
                   [&](std::string_view key, std::string_view) {
                     position = std::min(position, number_in(key, 1));
                     return false;
                   });
  return position;
}

/// Tells a segment that retention has emptied from one that is only away, as on an unmounted disk.
std::filesystem::path emptied_path(const Store& store, std::uint64_t segment) {
  return store.segment_path(segment) += ".emptied";
}

void forget_records(Deletion& deletion, Store& store) {
  const auto& tables = store.tables();
  std::vector<std::pair<std::uint64_t, std::uint64_t>> doomed;
  store.read().scan(tables.journal, {}, [&](std::string_view key, std::string_view value) {
    if (number_in(key) > deletion.last_position) return false;
    // A damaged entry must not keep the disk full.
    doomed.emplace_back(intact(value) ? unsealed<store::Location>(value).run_id() : 0,
                        number_in(key));
    return true;
  });
  std::ranges::sort(doomed);
  auto transaction = store.write();
  deletion.first_run = deletion.last_run = 0;
  for (const auto& [id, position] : doomed) {
    if (const auto next = transaction.get(tables.records, key_of({id, position}));
        next && intact(*next)) {
      transaction.erase(tables.sequences, key_of({id, unsealed<store::Number>(*next).value() - 1}));
    }
    transaction.erase(tables.records, key_of({id, position}));
    transaction.erase(tables.journal, key_of({position}));
    if (std::exchange(deletion.last_run, id) == id) continue;
    if (deletion.first_run == 0) deletion.first_run = id;
    const auto sealed = transaction.get(tables.runs, key_of({id}));
    if (!sealed || !intact(*sealed)) continue;
    auto run = unsealed<store::JournalRun>(*sealed);
    run.mutable_run()->set_raw_kept(false);
    transaction.put(tables.runs, key_of({id}), seal(run));
  }
  transaction.erase(tables.segments, key_of({deletion.segment}));
  transaction.commit();
}

}  // namespace

std::optional<Deletion> due_deletion(const Store& store, const Retention& retention,
                                     std::uint64_t raw_bytes, double running_s) {
  const std::uint64_t needed = first_needed(store);
  const auto transaction = store.read();
  // An archive may be the only copy. It becomes an ordinary store once it takes a new run.
  if (const std::uint64_t last = get_number(transaction, store.tables().meta, "archive of");
      last > 0 && last >= last_key(transaction, store.tables().runs))
    return std::nullopt;
  const std::uint64_t to_free =
      retention.bytes_lacking > 0 ? retention.bytes_lacking : retention.bytes_wanted;
  std::uint64_t number = 0;
  store::Segment oldest;
  std::uint64_t spare_bytes = 0;
  transaction.scan(store.tables().segments, {}, [&](std::string_view key, std::string_view value) {
    const auto segment = unsealed<store::Segment>(value);
    if (segment.last_position() >= needed) return false;
    if (number == 0) std::tie(number, oldest) = std::pair(number_in(key), segment);
    spare_bytes += segment.bytes();
    return spare_bytes < to_free;
  });
  if (number == 0) return std::nullopt;
  const auto because = [&](const char* why) {
    return Deletion{number, oldest.bytes(), oldest.last_position(), why};
  };
  const std::uint64_t records = transaction.count(store.tables().journal);
  if (oldest.last_position() <= get_number(transaction, store.tables().meta, "archived position"))
    return because("they are archived");
  if (raw_bytes + records * index_bytes_per_record > retention.bytes)
    return because("they are beyond store.raw_budget_gb");
  if (running_s - oldest.running_s() > retention.seconds)
    return because("they are older than store.raw_keep_days");
  if (records > retention.records) return because("their entries fill a quarter of store.index_gb");
  // When something else has filled the disk, losing every frame would gain nothing.
  if (to_free > 0 && spare_bytes >= to_free)
    return because("the disk is nearly full; see store.when_full");
  if (std::error_code unknown; std::filesystem::exists(emptied_path(store, number), unknown))
    return because("their deletion had begun on a full disk");
  return std::nullopt;
}

void carry_out(Deletion& deletion, Store& store) {
  const auto emptied = emptied_path(store, deletion.segment);
  std::error_code ignored;
  try {
    forget_records(deletion, store);
  } catch (const Error& error) {
    if (error.fault() != Fault::disk_full) throw;
    // Even erasing takes pages of the index, so the file makes room for them first.
    std::filesystem::rename(store.segment_path(deletion.segment), emptied, ignored);
    std::filesystem::resize_file(emptied, 0, ignored);
    forget_records(deletion, store);
  }
  std::filesystem::remove(emptied, ignored);
  std::filesystem::remove(store.segment_path(deletion.segment), ignored);
}

}  // namespace driftd
