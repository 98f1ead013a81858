#include "storage/store/care/draft_store.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <csignal>

#include "acquisition/support/error.hpp"
#include "storage/store/tally.hpp"

namespace driftd {
namespace {

namespace fs = std::filesystem;

// On the daemon's own disk, a copy that filled it would cost raw frames.
void require_room(const fs::path& folder, std::uint64_t bytes) {
  std::error_code error;
  const auto disk = fs::space(folder, error);
  const std::uint64_t needed = bytes + std::min<std::uint64_t>(500'000'000, disk.capacity / 20);
  if (error || disk.available >= needed) return;
  fail(Fault::disk_full, folder.string(), " has ", disk.available / 1'000'000, " MB free, and ",
       needed / 1'000'000, " MB are needed");
}

}  // namespace

void remove_dead_drafts(const fs::path& folder) {
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder, ignored)) {
    const fs::path& path = entry.path();
    const std::string number = path.stem().extension();
    int process = 0;
    const char* end = number.data() + number.size();
    if (path.extension() != ".partial" || number.empty() ||
        std::from_chars(number.data() + 1, end, process).ptr != end || process <= 0)
      continue;
    // Other programs name their files so too.
    const bool ours = fs::is_directory(path / "store", ignored);
    if (ours && (process == ::getpid() || (::kill(process, 0) != 0 && errno == ESRCH)))
      fs::remove_all(path, ignored);
  }
}

DraftStore::DraftStore(const fs::path& target, std::uint64_t index_bytes, std::uint64_t bytes)
    : target_(fs::absolute(target.has_filename() ? target : target.parent_path())),
      draft_(concat(target_.string(), ".", ::getpid(), ".partial")) {
  std::error_code ignored;
  if (fs::exists(target_, ignored))
    fail(Fault::bad_file, target_.string(),
         " exists already; choose a new folder, and keep that one if it is an archive");
  remove_dead_drafts(target_.parent_path());
  fs::create_directories(target_.parent_path(), ignored);
  if (::access(target_.parent_path().c_str(), W_OK | X_OK) != 0) {
    fail(Fault::storage, "this user cannot write to ", target_.parent_path().string(),
         "; for the service, make that folder with 'sudo install -d -o driftd -g driftd'");
  }
  require_room(target_.parent_path(), bytes);
  try {
    tables_ = store_.emplace(draft_, Store::Access::write, index_bytes).tables();
  } catch (const Error&) {
    fs::remove_all(draft_, ignored);
    throw;
  }
}

DraftStore::~DraftStore() {
  batch_.reset();
  store_.reset();
  std::error_code ignored;
  fs::remove_all(draft_, ignored);
}

void DraftStore::put(lmdb::Table table, std::string_view key, std::string_view value) {
  constexpr std::size_t full_batch_bytes = std::size_t{32} << 20U;
  if (!batch_) batch_.emplace(store_->write());
  batch_->put(table, key, value);
  batch_bytes_ += key.size() + value.size();
  if (batch_bytes_ > full_batch_bytes) store();
}

Store& DraftStore::store() {
  if (batch_) batch_->commit();
  batch_.reset();
  batch_bytes_ = 0;
  return *store_;
}

void DraftStore::copy_index(const Store& source, const Wanted& wanted, const CarryOn& carry_on) {
  const auto moment = source.read();
  for (const auto& named : Store::named_tables) {
    const lmdb::Table table = source.tables().*named.second;
    moment.scan(table, {}, [&](std::string_view key, std::string_view value) {
      carry_on();
      if (wanted(table, key, value)) put(tables_.*named.second, key, value);
      return true;
    });
  }
}

const fs::path& DraftStore::close() {
  store();
  store_.reset();
  return draft_;
}

const fs::path& DraftStore::close_as_copy() {
  auto transaction = store().write();
  put_number(transaction, tables_.meta, "home", 1);  // No lock file has this identity.
  transaction.commit();
  // Put in the place of the daemon's own, it would make that forget.
  fs::remove(Tally::path_in(draft_));
  return close();
}

void DraftStore::publish() {
  for (const auto& entry : fs::recursive_directory_iterator(draft_))
    File(entry.path(), O_RDONLY).sync();
  File(draft_, O_RDONLY).sync();
  fs::rename(draft_, target_);
  File(target_.parent_path(), O_RDONLY).sync();
}

}  // namespace driftd
