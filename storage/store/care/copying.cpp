#include "storage/store/care/copying.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmath>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"
#include "storage/store/retention.hpp"
#include "storage/store/store.pb.h"

namespace driftd {
namespace {

namespace fs = std::filesystem;

bool everything(lmdb::Table /*table*/, std::string_view /*key*/, std::string_view /*value*/) {
  return true;
}

std::uint64_t bytes_wanted(const Store& store, const DraftStore::Wanted& wanted, bool with_frames) {
  std::uint64_t bytes = 0;
  const auto transaction = store.read();
  for (const auto& named : Store::named_tables) {
    const lmdb::Table table = store.tables().*named.second;
    transaction.scan(table, {}, [&](std::string_view key, std::string_view value) {
      if (!wanted(table, key, value)) return true;
      bytes += (key.size() + value.size() + 10) * 5 / 4;  // No page is quite full.
      if (with_frames && table == store.tables().segments && intact(value))
        bytes += unsealed<store::Segment>(value).bytes();
      return true;
    });
  }
  return bytes;
}

/// Returns false if retention deleted one before it could be copied.
bool copy_segments(const Store& store, const Store& copy, const CarryOn& carry_on) {
  std::vector<std::uint64_t> numbers;
  copy.read().scan(copy.tables().segments, {}, [&](std::string_view key, std::string_view) {
    numbers.push_back(lmdb::number_in(key));
    return true;
  });
  // Segments only grow, so each holds at least what the copied index points at.
  for (const std::uint64_t number : numbers) {
    carry_on();
    std::error_code error;
    fs::copy_file(store.segment_path(number), copy.segment_path(number), error);
    if (error && !store.read().get(store.tables().segments, lmdb::key_of({number}))) return false;
    if (error) fail(Fault::storage, "cannot copy segment ", number, ": ", error.message());
  }
  return true;
}

}  // namespace

std::unique_ptr<DraftStore> draft_copy(const Store& store, const fs::path& target,
                                       const DraftStore::Wanted& wanted, const CarryOn& carry_on) {
  constexpr int most_tries = 10;
  for (int tries = 0; tries < most_tries; ++tries) {
    auto draft = std::make_unique<DraftStore>(target, store.index().map_bytes(),
                                              bytes_wanted(store, wanted, true));
    draft->copy_index(store, wanted, carry_on);
    if (copy_segments(store, draft->store(), carry_on)) return draft;
  }
  fail(Fault::storage, "frames are deleted faster than they can be copied");
}

void back_up_store(const Store& store, const fs::path& target, const CarryOn& carry_on) {
  const auto draft = draft_copy(store, target, everything, carry_on);
  draft->close_as_copy();
  draft->publish();
}

std::uint64_t bytes_below(const fs::path& folder) {
  std::uint64_t bytes = 0;
  for (const auto& entry : fs::recursive_directory_iterator(folder))
    bytes += entry.is_regular_file() ? entry.file_size() : 0;
  return bytes;
}

std::unique_ptr<File> keep_daemon_out(const fs::path& state) {
  // Every daemon locks the file. Where there is none, the folder stands in for it.
  std::error_code unknown;
  const fs::path path = state / "store/writer.lock";
  auto lock = std::make_unique<File>(fs::exists(path, unknown) ? path : state / "store", O_RDONLY);
  return lock->try_lock() ? std::move(lock) : nullptr;
}

std::uint64_t compact_store(const fs::path& state, const CarryOn& carry_on) {
  std::optional<Store> store(std::in_place, state, Store::Access::amend);
  const auto lock = keep_daemon_out(state);
  if (!lock) fail(Fault::storage, "driftd is using ", state.string(), "; stop it first");
  const fs::path index = store->folder() / "data.mdb";
  const std::uint64_t before = bytes_below(store->folder());
  while (auto due = due_deletion(*store, {.bytes = UINT64_MAX, .seconds = INFINITY}, 0, 0))
    carry_out(*due, *store);
  {
    DraftStore draft(store->folder() / "compact", store->index().map_bytes(),
                     bytes_wanted(*store, everything, false));
    // A store that has no lock file of its own yet must not be given the draft's.
    auto transaction = draft.store().write();
    transaction.erase(draft.tables().meta, "home");
    transaction.commit();
    draft.copy_index(*store, everything, carry_on);
    const fs::path compact = draft.close() / "store/data.mdb";
    store.reset();
    struct stat old {};
    if (::stat(index.c_str(), &old) != 0 || ::chown(compact.c_str(), old.st_uid, old.st_gid) != 0)
      fail(Fault::storage, "the new index cannot be given to the owner of ", index.string());
    // It holds the number of the old index's last commit, and another reader may keep it alive.
    fs::remove(index.parent_path() / "lock.mdb");
    fs::rename(compact, index);
    File(index.parent_path(), O_RDONLY).sync();
  }
  return before - std::min(before, bytes_below(index.parent_path()));
}

}  // namespace driftd
