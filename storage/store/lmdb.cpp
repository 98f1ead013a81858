#include "storage/store/lmdb.hpp"

#include <lmdb.h>

#include <cerrno>

#include "acquisition/support/error.hpp"

namespace driftd::lmdb {
namespace {

void check(int code, const char* action) {
  if (code == MDB_SUCCESS) return;
  fail(code == MDB_MAP_FULL || code == ENOSPC ? Fault::disk_full : Fault::storage, "cannot ",
       action, " the store's index: ", mdb_strerror(code));
}

MDB_val value_of(std::string_view bytes) {
  return {bytes.size(), const_cast<char*>(bytes.data())};
}

std::string_view view_of(const MDB_val& value) {
  return {static_cast<const char*>(value.mv_data), value.mv_size};
}

class Cursor {
 public:
  Cursor(MDB_txn* transaction, Table table) : cursor_(nullptr, mdb_cursor_close) {
    MDB_cursor* cursor = nullptr;
    check(mdb_cursor_open(transaction, table, &cursor), "read");
    cursor_.reset(cursor);
  }

  bool move(MDB_cursor_op operation, std::string_view key = {}) {
    key_ = value_of(key);
    const int code = mdb_cursor_get(cursor_.get(), &key_, &value_, operation);
    if (code != MDB_NOTFOUND) check(code, "read");
    return code == MDB_SUCCESS;
  }
  [[nodiscard]] bool visit(const Transaction::Visit& visitor) const {
    return visitor(view_of(key_), view_of(value_));
  }

 private:
  std::unique_ptr<MDB_cursor, void (*)(MDB_cursor*)> cursor_;
  MDB_val key_{};
  MDB_val value_{};
};

}  // namespace

std::string key_of(std::initializer_list<std::uint64_t> numbers) {
  std::string key;
  for (const std::uint64_t number : numbers) {
    for (int shift = 56; shift >= 0; shift -= 8) key += static_cast<char>(number >> shift);
  }
  return key;
}

std::uint64_t number_in(std::string_view key, std::size_t index) {
  if (key.size() < 8 * (index + 1)) fail(Fault::damaged, "a key of the store's index is cut short");
  std::uint64_t number = 0;
  for (const char byte : key.substr(8 * index, 8)) {
    number = number << 8U | static_cast<unsigned char>(byte);
  }
  return number;
}

Environment::Environment(const std::filesystem::path& folder, std::uint64_t map_bytes,
                         bool read_only)
    : environment_(nullptr, mdb_env_close) {
  MDB_env* environment = nullptr;
  check(mdb_env_create(&environment), "create");
  environment_.reset(environment);
  check(mdb_env_set_maxdbs(environment, 32), "create");
  if (!read_only) check(mdb_env_set_mapsize(environment, map_bytes), "map");
  check(mdb_env_open(environment, folder.c_str(), MDB_NOTLS | (read_only ? MDB_RDONLY : 0), 0600),
        "open");
  // A reader that was killed would keep every page since from being reused.
  int dead_readers = 0;
  check(mdb_reader_check(environment, &dead_readers), "open");
}

bool Environment::broken() const {
  MDB_txn* transaction = nullptr;
  const int code = mdb_txn_begin(handle(), nullptr, MDB_RDONLY, &transaction);
  if (code == MDB_SUCCESS) mdb_txn_abort(transaction);
  return code == MDB_PANIC;
}

double Environment::fullness() const {
  MDB_envinfo info{};
  MDB_stat statistics{};
  check(mdb_env_info(handle(), &info), "measure");
  check(mdb_env_stat(handle(), &statistics), "measure");
  return static_cast<double>(info.me_last_pgno * statistics.ms_psize) /
         static_cast<double>(info.me_mapsize);
}

void Environment::copy_to(const std::filesystem::path& folder) const {
  check(mdb_env_copy2(handle(), folder.c_str(), MDB_CP_COMPACT), "copy");
}

Transaction::Transaction(const Environment& environment, Mode mode)
    : mode_(mode), transaction_(nullptr, mdb_txn_abort) {
  MDB_txn* transaction = nullptr;
  check(mdb_txn_begin(environment.handle(), nullptr, mode == Mode::read ? MDB_RDONLY : 0,
                      &transaction),
        "use");
  transaction_.reset(transaction);
}

Table Transaction::open(const char* name) {
  MDB_dbi table = 0;
  check(mdb_dbi_open(transaction_.get(), name, mode_ == Mode::write ? MDB_CREATE : 0, &table),
        "open");
  return table;
}

std::optional<std::string_view> Transaction::get(Table table, std::string_view key) const {
  MDB_val wanted = value_of(key);
  MDB_val value{};
  const int code = mdb_get(transaction_.get(), table, &wanted, &value);
  if (code == MDB_NOTFOUND || code == MDB_BAD_VALSIZE) return std::nullopt;
  check(code, "read");
  return view_of(value);
}

void Transaction::put(Table table, std::string_view key, std::string_view value) {
  MDB_val raw_key = value_of(key);
  MDB_val raw_value = value_of(value);
  check(mdb_put(transaction_.get(), table, &raw_key, &raw_value, 0), "write");
}

void Transaction::erase(Table table, std::string_view key) {
  MDB_val raw_key = value_of(key);
  if (const int code = mdb_del(transaction_.get(), table, &raw_key, nullptr);
      code != MDB_NOTFOUND) {
    check(code, "write");
  }
}

void Transaction::scan(Table table, std::string_view first, const Visit& visit) const {
  Cursor cursor(transaction_.get(), table);
  bool more = cursor.move(first.empty() ? MDB_FIRST : MDB_SET_RANGE, first);
  while (more && cursor.visit(visit)) more = cursor.move(MDB_NEXT);
}

void Transaction::scan_back(Table table, std::string_view end, const Visit& visit) const {
  Cursor cursor(transaction_.get(), table);
  bool more = cursor.move(!end.empty() && cursor.move(MDB_SET_RANGE, end) ? MDB_PREV : MDB_LAST);
  while (more && cursor.visit(visit)) more = cursor.move(MDB_PREV);
}

void Transaction::commit() {
  // LMDB frees the transaction even when the commit fails.
  check(mdb_txn_commit(transaction_.release()), "commit to");
}

}  // namespace driftd::lmdb
