#include "storage/store/journal_reader.hpp"

#include <fcntl.h>

#include <charconv>
#include <set>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"

namespace driftd {
namespace {

using lmdb::key_of;
using lmdb::number_in;

constexpr std::string_view archived_prefix = "archived before ";

JournalEntry entry_of(std::uint64_t position, std::string_view sealed) {
  try {
    return {position, unsealed<store::Location>(sealed)};
  } catch (const Error&) {
    return {position, {}};
  }
}

v1::Run run_of(const Store& store, const lmdb::Transaction& transaction, std::uint64_t id,
               std::string_view sealed) {
  v1::Run run;
  try {
    run = unsealed<store::JournalRun>(sealed).run();
    const auto analysed =
        get<store::AnalysedRun>(transaction, store.tables().analysed, key_of({id}))
            .value_or(store::AnalysedRun{});
    run.set_parts(analysed.parts());
    run.set_ions(analysed.ions());
    *run.mutable_campaigns() = analysed.campaigns();
    if (!analysed.error().empty()) fail(Fault::damaged, analysed.error());
    if (run.state() == v1::Run::STATE_ACQUIRING) return run;
    if (!analysed.finished()) {
      run.set_state(v1::Run::STATE_ANALYSING);
    } else if (run.state() != v1::Run::STATE_ABORTED) {
      run.set_state(v1::Run::STATE_COMPLETE);
    }
  } catch (const Error& error) {
    run.set_id(id);
    run.set_state(v1::Run::STATE_FAILED);
    run.set_error(error.what());
  }
  return run;
}

}  // namespace

std::optional<JournalEntry> entry_after(const Store& store, std::uint64_t position) {
  std::optional<JournalEntry> entry;
  store.read().scan(store.tables().journal, key_of({position + 1}),
                    [&](std::string_view key, std::string_view value) {
                      entry = entry_of(number_in(key), value);
                      return false;
                    });
  return entry;
}

std::optional<JournalEntry> entry_after(const Store& store, std::uint64_t run_id,
                                        std::uint64_t position) {
  const auto transaction = store.read();
  std::optional<JournalEntry> entry;
  transaction.scan(store.tables().records, key_of({run_id, position + 1}),
                   [&](std::string_view key, std::string_view) {
                     if (number_in(key) != run_id) return false;
                     const auto sealed = transaction.get(store.tables().journal, key.substr(8));
                     entry = entry_of(number_in(key, 1), sealed.value_or(""));
                     return false;
                   });
  return entry;
}

v1::IngestMessage read_record(const Store& store, const JournalEntry& entry) {
  const store::Location& at = entry.location;
  try {
    if (at.run_id() == 0) fail(Fault::damaged, "its entry in the index fails its checksum");
    const std::string bytes =
        File(store.segment_path(at.segment()), O_RDONLY).read_at(at.offset(), at.size());
    if (checksum_of(bytes) != at.checksum()) fail(Fault::damaged, "it fails its checksum");
    return unpack_record(bytes);
  } catch (const Error& error) {
    fail(Fault::damaged, "record ", entry.position, " of the journal (run ", at.run_id(),
         ", segment ", at.segment(), ", byte ", at.offset(), ") is damaged: ", error.what());
  }
}

std::vector<std::uint64_t> unfinished_runs(const Store& store) {
  std::vector<std::uint64_t> ids;
  store.read().scan(store.tables().unfinished, {}, [&](std::string_view key, std::string_view) {
    ids.push_back(number_in(key));
    return true;
  });
  return ids;
}

std::uint64_t unfinished_owner(const Store& store, const JournalEntry& entry) {
  const auto transaction = store.read();
  if (const std::uint64_t id = entry.location.run_id(); id != 0) {
    return transaction.get(store.tables().unfinished, key_of({id})) ? id : 0;
  }
  for (const std::uint64_t id : unfinished_runs(store)) {
    if (transaction.get(store.tables().records, key_of({id, entry.position}))) return id;
  }
  return 0;
}

std::string archived_key(std::uint64_t before_run) {
  return concat(archived_prefix, key_of({before_run}));
}

v1::Run run_with_id(const Store& store, const lmdb::Transaction& transaction, std::uint64_t id) {
  const auto sealed = transaction.get(store.tables().runs, key_of({id}));
  if (sealed) return run_of(store, transaction, id, *sealed);
  transaction.scan(store.tables().meta, archived_key(id + 1),
                   [&](std::string_view key, std::string_view value) {
                     if (id == 0 || !key.starts_with(archived_prefix)) return false;
                     fail(Fault::not_found, "run ", id, " has been moved to the archive in ",
                          unsealed<store::Archived>(value).folder());
                   });
  fail(Fault::not_found, "there is no run ", id);
}

v1::Run find_run(const Store& store, const std::string& text) {
  const auto transaction = store.read();
  const std::uint64_t last = last_run_id(store, transaction);
  if (last == 0) fail(Fault::not_found, "there are no runs yet");
  if (text.empty()) {
    const std::uint64_t latest = last_key(transaction, store.tables().runs);
    return run_with_id(store, transaction, latest != 0 ? latest : last);
  }
  std::uint64_t id = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, id).ptr != end || id > last) id = 0;
  if (id == 0) id = get_number(transaction, store.tables().keys, text);
  if (id != 0) return run_with_id(store, transaction, id);
  std::optional<v1::Run> named;
  transaction.scan_back(store.tables().runs, {}, [&](std::string_view key, std::string_view value) {
    if (!may_hold(value, text)) return true;
    v1::Run run = run_of(store, transaction, number_in(key), value);
    if (run.sample().name() == text) named = std::move(run);
    return !named;
  });
  if (named) return *named;
  fail(Fault::not_found, "there is no run with the id, key or name '", text, "'");
}

std::vector<v1::Run> list_runs(const Store& store, std::uint64_t before_id, std::size_t limit,
                               const std::string& campaign) {
  const auto transaction = store.read();
  std::set<std::uint64_t> of_injections;
  transaction.scan(store.tables().analysed, {}, [&](std::string_view key, std::string_view value) {
    if (!campaign.empty() && may_hold(value, campaign)) of_injections.insert(number_in(key));
    return !campaign.empty();
  });
  std::vector<v1::Run> runs;
  transaction.scan_back(store.tables().runs, before_id == 0 ? "" : key_of({before_id}),
                        [&](std::string_view key, std::string_view value) {
                          if (!may_hold(value, campaign) && !of_injections.contains(number_in(key)))
                            return true;
                          v1::Run run = run_of(store, transaction, number_in(key), value);
                          if (campaign.empty() || belongs_to(run, campaign)) {
                            runs.push_back(std::move(run));
                          }
                          return runs.size() < limit;
                        });
  return runs;
}

bool belongs_to(const v1::Run& run, const std::string& campaign) {
  return run.sample().campaign() == campaign || std::ranges::count(run.campaigns(), campaign) > 0;
}

void require_raw(const v1::Run& run) {
  if (!run.raw_kept()) {
    fail(Fault::not_found, "the frames of run ", run.id(), " have been deleted to make room");
  }
  if (run.state() == v1::Run::STATE_ACQUIRING || run.state() == v1::Run::STATE_ANALYSING) {
    fail(Fault::not_found, "run ", run.id(), " has not finished yet");
  }
}

}  // namespace driftd
