#include "storage/store/store.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <random>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"
#include "storage/store/store.pb.h"
#include "storage/store/tally.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;

// A store that root has restored belongs to root.
void require_ownership(const fs::path& folder) {
  for (const fs::path& path : {folder, folder / "journal", folder / "data.mdb"}) {
    struct stat facts {};
    if (::geteuid() == 0 || ::stat(path.c_str(), &facts) != 0 || facts.st_uid == ::geteuid() ||
        (path != folder && ::access(path.c_str(), R_OK | W_OK) == 0))
      continue;
    fail(Fault::storage, path.string(),
         " belongs to another user than the one that driftd runs as; ",
         "for the service, mend that with 'sudo chown -R driftd: ", folder.string(), "'");
  }
}

std::unique_ptr<File> claim(const fs::path& folder, Store::Access access) {
  std::error_code error;
  if (access != Store::Access::write) {
    if (fs::exists(folder / "data.mdb", error)) return nullptr;
    if (error == std::errc::permission_denied) {
      fail(Fault::storage, "this user may not read the store in ", folder.parent_path().string(),
           "; run the command as its owner, as with 'sudo -u driftd'");
    }
    fail(Fault::storage, "there is no store in ", folder.parent_path().string(),
         error ? " that can be read: " + error.message() : "");
  }
  require_ownership(folder);
  const bool new_state = !fs::exists(folder.parent_path(), error);
  fs::create_directories(folder / "journal", error);
  if (!error && new_state) fs::permissions(folder.parent_path(), fs::perms::owner_all, error);
  if (!error) fs::permissions(folder, fs::perms::owner_all, error);
  if (error) fail(Fault::storage, "cannot create ", folder.string(), ": ", error.message());
  auto lock = std::make_unique<File>(folder / "writer.lock", O_RDWR | O_CREAT);
  if (!lock->try_lock()) {
    fail(Fault::storage, "another driftd is already using ", folder.parent_path().string(),
         "; stop it, or give this one another --state");
  }
  return lock;
}

bool is_there(const fs::path& path) {
  std::error_code unknown;
  return fs::exists(path, unknown);
}

}  // namespace

const decltype(Store::named_tables) Store::named_tables{{
    {"meta", &Tables::meta},
    {"journal", &Tables::journal},
    {"segments", &Tables::segments},
    {"runs", &Tables::runs},
    {"keys", &Tables::keys},
    {"records", &Tables::records},
    {"sequences", &Tables::sequences},
    {"unfinished", &Tables::unfinished},
    {"analysed", &Tables::analysed},
    {"results", &Tables::results},
    {"revisable", &Tables::revisable},
    {"calibrations", &Tables::calibrations},
    {"alerts", &Tables::alerts},
    {"events", &Tables::events},
}};

Store::Store(const fs::path& state, Access access, std::uint64_t index_bytes)
    : folder_(fs::absolute(state / "store")),
      had_lock_(is_there(folder_ / "writer.lock")),
      lock_(claim(folder_, access)),
      // A size of 0 keeps the daemon's own.
      index_(folder_, access == Access::amend ? 0 : index_bytes, access == Access::read) {
  lmdb::Transaction transaction = access == Access::write ? write() : read();
  const lmdb::Table meta = transaction.open("meta", access == Access::write);
  const std::uint64_t format = get_number(transaction, meta, "format");
  // Starting afresh would have the journal deleted for being in no index.
  if (format == 0 && !fs::is_empty(folder_ / "journal")) {
    fail(Fault::damaged, "the store's index in ", folder_.string(),
         " is missing or damaged; 'driftctl rebuild' makes a sound store from the journal");
  }
  const bool fresh = format == 0 && access == Access::write;
  if (format > store_format) {
    fail(Fault::storage, "the store in ", state.string(), " has format ", format,
         ", and this release reads only up to ", store_format, "; use a newer driftd");
  }
  for (const auto& [name, table] : named_tables) tables_.*table = transaction.open(name, fresh);
  if (access == Access::write) settle_identity(transaction, fresh);
  id_ = get_number(transaction, tables_.meta, "id");
  transaction.commit();
  if (lock_ && lock_->size() == 0) lock_->write_at(0, "\n");
}

// The index names the lock file that it belongs with, which is then no longer empty. Release 0.1.0
// did neither, and its backups have no lock file.
void Store::settle_identity(lmdb::Transaction& transaction, bool fresh) {
  tally_ = std::make_unique<Tally>(folder_.parent_path());
  if (fresh) {
    put_number(transaction, tables_.meta, "format", store_format);
    note_event(0);
    note_run(0);
    for (const fs::path& folder : {folder_, folder_.parent_path()}) File(folder, O_RDONLY).sync();
  }
  const std::uint64_t home = get_number(transaction, tables_.meta, "home");
  const bool moved = home == 0 ? !had_lock_ || lock_->size() > 0 : home != lock_->identity();
  const std::uint64_t event = Tally::read(folder_.parent_path(), Tally::Kind::event);
  const std::uint64_t run = Tally::read(folder_.parent_path(), Tally::Kind::run);
  const bool lost_events = event > last_key(transaction, tables_.events);
  const bool lost_runs = run > last_run_id(*this, transaction);
  restored_ = !fresh && (moved || lost_events || lost_runs);
  if (lost_events) transaction.put(tables_.events, lmdb::key_of({event}), seal(v1::Event{}));
  if (lost_runs) put_number(transaction, tables_.meta, "last run", run);
  if (fresh || restored_) {
    std::random_device entropy;
    put_number(transaction, tables_.meta, "id", (std::uint64_t{entropy()} << 20U ^ entropy()) + 1);
  }
  if (home != lock_->identity()) put_number(transaction, tables_.meta, "home", lock_->identity());
}

Store::~Store() = default;

void Store::note_event(std::uint64_t number) const {
  if (tally_) tally_->set(Tally::Kind::event, number);
}

void Store::note_run(std::uint64_t id) const {
  if (tally_) tally_->set(Tally::Kind::run, id);
}

double Store::fullness() const {
  const auto transaction = read();
  std::uint64_t bytes = 0;
  for (const auto& [name, table] : named_tables) bytes += transaction.bytes(tables_.*table);
  return static_cast<double>(bytes) / static_cast<double>(index_.map_bytes());
}

fs::path Store::segment_path(std::uint64_t number) const {
  return driftd::segment_path(folder_, number);
}

fs::path segment_path(const fs::path& store_folder, std::uint64_t number) {
  const std::string digits = std::to_string(number);
  return store_folder / "journal" /
         (std::string(digits.size() < 10 ? 10 - digits.size() : 0, '0') + digits);
}

std::uint64_t last_run_id(const Store& store, const lmdb::Transaction& transaction) {
  return std::max(last_key(transaction, store.tables().runs),
                  get_number(transaction, store.tables().meta, "last run"));
}

std::uint64_t get_number(const lmdb::Transaction& transaction, lmdb::Table table,
                         std::string_view key) {
  return get<store::Number>(transaction, table, key).value_or(store::Number{}).value();
}

void put_number(lmdb::Transaction& transaction, lmdb::Table table, std::string_view key,
                std::uint64_t number) {
  store::Number value;
  value.set_value(number);
  transaction.put(table, key, seal(value));
}

std::uint64_t last_key(const lmdb::Transaction& transaction, lmdb::Table table) {
  std::uint64_t last = 0;
  transaction.scan_back(table, {}, [&](std::string_view key, std::string_view /*value*/) {
    last = lmdb::number_in(key);
    return false;
  });
  return last;
}

}  // namespace driftd
