#include "storage/store/care/archiving.hpp"

#include <algorithm>
#include <map>

#include "storage/store/archive.hpp"
#include "storage/store/care/copying.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;
using lmdb::key_of;
using lmdb::number_in;

std::vector<std::uint64_t> ids_of(const Store& store, const OldRuns& old) {
  std::vector<std::uint64_t> ids;
  const auto transaction = store.read();
  transaction.scan(store.tables().runs, {}, [&](std::string_view key, std::string_view) {
    const v1::Run run = run_with_id(store, transaction, number_in(key));
    if (run.id() >= old.before_id || run.started_unix_s() >= old.before_unix_s ||
        run.state() == v1::Run::STATE_ACQUIRING || run.state() == v1::Run::STATE_ANALYSING) {
      return false;
    }
    ids.push_back(run.id());
    return true;
  });
  return ids;
}

/// The key of the table's last entry before the first that is of a run from `first_kept` on.
template <class Message>
std::uint64_t last_before_run(const Store& store, lmdb::Table table, std::uint64_t first_kept) {
  std::uint64_t last = 0;
  store.read().scan(table, {}, [&](std::string_view key, std::string_view value) {
    if (unsealed<Message>(value).run_id() >= first_kept) return false;
    last = number_in(key);
    return true;
  });
  return last;
}

DraftStore::Wanted of_runs_before(const Store& store, std::uint64_t first_kept) {
  const Store::Tables tables = store.tables();
  const std::uint64_t last_event = last_before_run<v1::Event>(store, tables.events, first_kept);
  std::uint64_t last_segment = 0;
  store.read().scan(tables.journal, {}, [&](std::string_view, std::string_view value) {
    const auto location = unsealed<store::Location>(value);
    if (location.run_id() < first_kept) last_segment = location.segment();
    return true;
  });
  return [=](lmdb::Table table, std::string_view key, std::string_view value) {
    if (table == tables.meta) return !key.starts_with("owed ");
    if (table == tables.calibrations || table == tables.alerts) return true;
    if (table == tables.revisable) return false;
    if (table == tables.events) return number_in(key) <= last_event;
    if (table == tables.segments) return number_in(key) <= last_segment;
    if (table == tables.keys) return unsealed<store::Number>(value).value() < first_kept;
    if (table == tables.journal) return unsealed<store::Location>(value).run_id() < first_kept;
    return number_in(key) < first_kept;
  };
}

/// Takes archived runs out of the store, in transactions that are too short to hold up a daemon.
class Removal {
 public:
  Removal(Store& store, const Store& archive) : store_(store), archive_(archive) {
    store.read().scan(store.tables().revisable, {}, [&](std::string_view key, std::string_view) {
      revisable_.emplace(number_in(key, 1), key);
      return true;
    });
  }

  /// Stops at a run that has been revised since it was copied.
  Archiving remove_runs(std::span<const std::uint64_t> ids) {
    constexpr std::size_t runs_at_once = 200;
    store::Archived note;
    note.set_folder(valid_utf8(archive_.folder().parent_path().string()));
    Archiving done;
    for (bool whole = true; whole && done.runs < ids.size();) {
      auto transaction = store_.write();
      const auto meta = store_.tables().meta;
      put_number(transaction, meta, "last run", last_run_id(store_, transaction));
      if (done.runs > 0) transaction.erase(meta, archived_key(done.last_id + 1));
      for (std::size_t left = runs_at_once; left > 0 && whole && done.runs < ids.size(); --left) {
        whole = remove_run(transaction, ids[done.runs]);
        if (whole) done.last_id = ids[done.runs++];
      }
      if (done.runs > 0) transaction.put(meta, archived_key(done.last_id + 1), seal(note));
      transaction.commit();
    }
    return done;
  }

  void remove_events(std::uint64_t first_kept) {
    constexpr std::uint64_t events_at_once = 5000;
    const auto& tables = store_.tables();
    // The latest event stays, since the next takes its number from it.
    const std::uint64_t last =
        std::min({last_before_run<v1::Event>(store_, tables.events, first_kept),
                  last_event(archive_), std::max<std::uint64_t>(last_event(store_), 1) - 1});
    for (std::uint64_t number = last_archived_event(store_); number < last;) {
      auto transaction = store_.write();
      for (const std::uint64_t end = std::min(last, number + events_at_once); number < end;)
        transaction.erase(tables.events, key_of({++number}));
      put_number(transaction, tables.meta, "archived event", number);
      transaction.commit();
    }
  }

  /// Retention then deletes the segments that hold no later run.
  void release_frames(std::uint64_t first_kept) {
    const auto last = last_before_run<store::Location>(store_, store_.tables().journal, first_kept);
    auto transaction = store_.write();
    put_number(transaction, store_.tables().meta, "archived position", last);
    transaction.commit();
  }

 private:
  bool remove_run(lmdb::Transaction& transaction, std::uint64_t id) {
    const auto& tables = store_.tables();
    const auto archived = archive_.read();
    std::vector<std::string> keys;
    bool copied = true;
    transaction.scan(tables.results, key_of({id}),
                     [&](std::string_view key, std::string_view value) {
                       if (number_in(key) != id) return false;
                       keys.emplace_back(key);
                       return copied = archived.get(archive_.tables().results, key) == value;
                     });
    if (!copied) return false;
    for (const std::string& key : keys) transaction.erase(tables.results, key);
    for (auto [entry, end] = revisable_.equal_range(id); entry != end; ++entry)
      transaction.erase(tables.revisable, entry->second);
    if (const auto run = get<store::JournalRun>(transaction, tables.runs, key_of({id}));
        run && !run->run().key().empty()) {
      transaction.erase(tables.keys, run->run().key());
    }
    transaction.erase(tables.analysed, key_of({id}));
    transaction.erase(tables.runs, key_of({id}));
    return true;
  }

  Store& store_;
  const Store& archive_;
  std::multimap<std::uint64_t, std::string> revisable_;
};

}  // namespace

Archiving archive_runs(const fs::path& state, const fs::path& target, const OldRuns& old,
                       const CarryOn& carry_on) {
  Store store(state, Store::Access::amend);
  const std::vector<std::uint64_t> ids = ids_of(store, old);
  if (ids.empty()) fail(Fault::not_found, "the oldest run is not that old, or has not finished");
  const auto draft = draft_copy(store, target, of_runs_before(store, ids.back() + 1), carry_on);
  auto marking = draft->store().write();
  put_number(marking, draft->tables().meta, "archive of", ids.back());
  marking.commit();
  if (const auto checked = verify_store(draft->close_as_copy(), carry_on);
      !checked.damage.empty()) {
    fail(Fault::damaged, "nothing is archived, because ", checked.damage.front(),
         "; see 'driftctl verify' and 'driftctl rebuild'");
  }
  draft->publish();
  // From here on it is not given up, or the archive would look like one that had failed.
  const Store archive(target, Store::Access::read);
  Removal removal(store, archive);
  const Archiving done = removal.remove_runs(ids);
  if (done.runs == 0) return done;
  removal.remove_events(done.last_id + 1);
  removal.release_frames(done.last_id + 1);
  return done;
}

}  // namespace driftd
