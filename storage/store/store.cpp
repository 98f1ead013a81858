#include "storage/store/store.hpp"

#include <fcntl.h>

#include <random>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"
#include "storage/store/store.pb.h"

namespace driftd {
namespace {

namespace fs = std::filesystem;

std::unique_ptr<File> claim(const fs::path& folder, Store::Access access) {
  std::error_code error;
  if (access == Store::Access::read) {
    if (!fs::exists(folder / "data.mdb", error)) {
      fail(Fault::storage, "there is no store in ", folder.parent_path().string(),
           error ? " that can be read: " + error.message() : "");
    }
    return nullptr;
  }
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

}  // namespace

Store::Store(const fs::path& state, Access access, std::uint64_t index_bytes)
    : folder_(fs::absolute(state / "store")),
      lock_(claim(folder_, access)),
      index_(folder_, index_bytes, access == Access::read) {
  lmdb::Transaction transaction = access == Access::read ? read() : write();
  const lmdb::Table meta = transaction.open("meta");
  const std::uint64_t format = get_number(transaction, meta, "format");
  if (format > store_format) {
    fail(Fault::storage, "the store in ", state.string(), " has format ", format,
         ", and this release reads only up to ", store_format, "; use a newer driftd");
  }
  if (format == 0 && access == Access::write) {
    std::random_device entropy;
    put_number(transaction, meta, "format", store_format);
    put_number(transaction, meta, "id", (std::uint64_t{entropy()} << 20U ^ entropy()) + 1);
    for (const fs::path& folder : {folder_, folder_.parent_path()}) File(folder, O_RDONLY).sync();
  }
  id_ = get_number(transaction, meta, "id");
  const auto open = [&](const char* name) { return transaction.open(name); };
  tables_ = {meta,
             open("journal"),
             open("segments"),
             open("runs"),
             open("keys"),
             open("records"),
             open("sequences"),
             open("unfinished"),
             open("analysed"),
             open("results"),
             open("revisable"),
             open("calibrations"),
             open("alerts"),
             open("events")};
  transaction.commit();
}

Store::~Store() = default;

fs::path Store::segment_path(std::uint64_t number) const {
  const std::string digits = std::to_string(number);
  return folder_ / "journal" /
         (std::string(digits.size() < 10 ? 10 - digits.size() : 0, '0') + digits);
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
