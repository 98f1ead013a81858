#include "storage/store/maintenance.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;

void verify_table(const Store& store, lmdb::Table table, const std::string& what,
                  Verification& verification) {
  // In short transactions, because a long one keeps the daemon from reusing pages.
  constexpr int values_per_transaction = 1000;
  std::string from;
  for (int left = 0; left == 0;) {
    left = values_per_transaction;
    store.read().scan(table, from, [&](std::string_view key, std::string_view value) {
      from = key;
      if (--left == 0) return false;
      ++verification.values;
      if (!intact(value)) {
        const bool numbered = table != store.tables().meta && table != store.tables().keys;
        verification.damage.push_back(concat(what, " ",
                                             numbered ? std::to_string(lmdb::number_in(key)) : from,
                                             " fails its checksum"));
      }
      return true;
    });
  }
}

/// Returns false if retention deleted a segment before it could be copied.
bool copy_store(const Store& store, const fs::path& state) {
  fs::create_directories(state / "store/journal");
  fs::permissions(state, fs::perms::owner_all);
  store.index().copy_to(state / "store");
  const Store copy(state, Store::Access::read);
  std::vector<std::uint64_t> segments;
  copy.read().scan(copy.tables().segments, {}, [&](std::string_view key, std::string_view) {
    segments.push_back(lmdb::number_in(key));
    return true;
  });
  // Segments only grow, so each holds at least what the copied index points at.
  for (const std::uint64_t number : segments) {
    std::error_code error;
    fs::copy_file(store.segment_path(number), copy.segment_path(number), error);
    if (error && !store.read().get(store.tables().segments, lmdb::key_of({number}))) return false;
    if (error) fail(Fault::storage, "cannot copy segment ", number, ": ", error.message());
  }
  for (const auto& entry : fs::recursive_directory_iterator(state))
    File(entry.path(), O_RDONLY).sync();
  return true;
}

}  // namespace

Verification verify_store(const Store& store) {
  Verification verification;
  const auto& t = store.tables();
  for (const auto& [table, what] : std::initializer_list<std::pair<lmdb::Table, const char*>>{
           {t.meta, "the setting"},
           {t.segments, "the entry of segment"},
           {t.runs, "the entry of run"},
           {t.keys, "the run key"},
           {t.records, "a record's entry of run"},
           {t.sequences, "a message's checksum of run"},
           {t.unfinished, "the start of run"},
           {t.analysed, "the summary of run"},
           {t.results, "a result of run"},
           {t.revisable, "a result's entry at second"},
           {t.calibrations, "calibration"},
           {t.alerts, "alert"},
           {t.events, "event"}}) {
    verify_table(store, table, what, verification);
  }
  const std::uint64_t end = last_key(store.read(), t.journal);
  for (auto entry = entry_after(store, 0); entry && entry->position <= end;
       entry = entry_after(store, entry->position)) {
    ++verification.records;
    try {
      read_record(store, *entry);
    } catch (const Error& error) {
      const bool still_kept =
          store.read().get(t.journal, lmdb::key_of({entry->position})).has_value();
      if (still_kept) verification.damage.emplace_back(error.what());
    }
  }
  return verification;
}

void back_up_store(const Store& store, const fs::path& state) {
  const fs::path target = state.has_filename() ? state : state.parent_path();
  std::error_code ignored;
  if (fs::exists(target, ignored)) {
    fail(Fault::bad_file, target.string(), " exists already; choose a new folder for the backup");
  }
  const fs::path draft = concat(target.string(), ".", ::getpid(), ".partial");
  try {
    for (int tries = 1; !copy_store(store, draft); ++tries) {
      if (tries == 10) fail(Fault::storage, "frames are deleted faster than they can be copied");
      fs::remove_all(draft);
    }
    fs::rename(draft, target);
  } catch (const std::exception& error) {
    fs::remove_all(draft, ignored);
    fail(Fault::storage, "cannot back up to ", target.string(), ": ", error.what());
  }
}

}  // namespace driftd
