#include "storage/store/lmdb.hpp"

#include <lmdb.h>

#include <cerrno>

#include "acquisition/support/error.hpp"
#include "storage/store/crash_guard.hpp"

namespace driftd::lmdb {
namespace {

bool means_damage(int code) {
  return code == MDB_CORRUPTED || code == MDB_PAGE_NOTFOUND || code == MDB_INVALID ||
         code == MDB_CURSOR_FULL || code == MDB_INCOMPATIBLE || code == MDB_PAGE_FULL;
}

void check(int code, const char* action) {
  if (code == MDB_SUCCESS) return;
  if (means_damage(code)) {
    fail(Fault::damaged, "the store's index is damaged (", mdb_strerror(code),
         "); 'driftctl verify' shows where, and 'driftctl rebuild' makes a sound store from it");
  }
  fail(code == MDB_MAP_FULL || code == ENOSPC ? Fault::disk_full : Fault::storage, "cannot ",
       action, " the store's index: ", mdb_strerror(code));
}

template <class Call>
int guarded(Call call) {
  int code = MDB_CORRUPTED;
  auto run = [&] { code = call(); };
  const bool survived = survives([](void* it) { (*static_cast<decltype(run)*>(it))(); }, &run);
  return survived ? code : MDB_CORRUPTED;
}

/// A damaged size or place must show while the call is guarded, and not when the bytes are used.
int touched(int code, const MDB_val& value) {
  if (code == MDB_SUCCESS && value.mv_size > 0) {
    const auto* bytes = static_cast<const volatile char*>(value.mv_data);
    [[maybe_unused]] const int ends = bytes[0] + bytes[value.mv_size - 1];
  }
  return code;
}

MDB_val value_of(std::string_view bytes) {
  return {bytes.size(), const_cast<char*>(bytes.data())};
}

std::string_view view_of(const MDB_val& value) {
  return {static_cast<const char*>(value.mv_data), value.mv_size};
}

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
  check(mdb_env_set_assert(environment, [](MDB_env*, const char*) { give_up_call(); }), "create");
  if (!read_only) check(mdb_env_set_mapsize(environment, map_bytes), "map");
  const unsigned flags = MDB_NOTLS | (read_only ? MDB_RDONLY : 0);
  const int code = guarded([&] { return mdb_env_open(environment, folder.c_str(), flags, 0600); });
  if (code == ENOMEM) {
    fail(Fault::bad_setting,
         "the store's index needs as much address space as store.index_gb, and there is less; "
         "lower that setting, or raise the limit (ulimit -v, or LimitAS= in the unit)");
  }
  check(code, "open");
  forget_dead_readers();
}

bool Environment::forget_dead_readers() const {
  int dead_readers = 0;
  check(mdb_reader_check(handle(), &dead_readers), "open");
  return dead_readers > 0;
}

bool Environment::broken() const {
  MDB_txn* transaction = nullptr;
  const int code = mdb_txn_begin(handle(), nullptr, MDB_RDONLY, &transaction);
  if (code == MDB_SUCCESS) mdb_txn_abort(transaction);
  return code == MDB_PANIC;
}

std::uint64_t Environment::map_bytes() const {
  MDB_envinfo info{};
  check(mdb_env_info(handle(), &info), "measure");
  return info.me_mapsize;
}

template <class Call>
bool Transaction::attempt(const char* action, Call call) const {
  const int code = guarded(call);
  if (means_damage(code)) environment_->damaged_ = true;
  if (code != MDB_NOTFOUND) check(code, action);
  return code == MDB_SUCCESS;
}

class Transaction::Cursor {
 public:
  Cursor(const Transaction& owner, Table table)
      : owner_(owner), cursor_(nullptr, mdb_cursor_close) {
    MDB_cursor* cursor = nullptr;
    owner.attempt("read",
                  [&] { return mdb_cursor_open(owner.transaction_.get(), table, &cursor); });
    cursor_.reset(cursor);
  }

  bool move(MDB_cursor_op operation, std::string_view key = {}) {
    key_ = value_of(key);
    return owner_.attempt("read", [&] {
      const int code = mdb_cursor_get(cursor_.get(), &key_, &value_, operation);
      return touched(touched(code, key_), value_);
    });
  }
  [[nodiscard]] bool visit(const Visit& visitor) const {
    return visitor(view_of(key_), view_of(value_));
  }

 private:
  const Transaction& owner_;
  std::unique_ptr<MDB_cursor, void (*)(MDB_cursor*)> cursor_;
  MDB_val key_{};
  MDB_val value_{};
};

Transaction::Transaction(const Environment& environment, Mode mode)
    : environment_(&environment), transaction_(nullptr, mdb_txn_abort) {
  MDB_txn* transaction = nullptr;
  check(mdb_txn_begin(environment.handle(), nullptr, mode == Mode::read ? MDB_RDONLY : 0,
                      &transaction),
        "use");
  transaction_.reset(transaction);
}

Table Transaction::open(const char* name, bool create) {
  MDB_dbi table = 0;
  const unsigned flags = create ? MDB_CREATE : 0;
  if (!attempt("open", [&] { return mdb_dbi_open(transaction_.get(), name, flags, &table); }))
    check(MDB_CORRUPTED, "open");
  return table;
}

std::optional<std::string_view> Transaction::get(Table table, std::string_view key) const {
  MDB_val wanted = value_of(key);
  MDB_val value{};
  const bool found = attempt("read", [&] {
    const int code = mdb_get(transaction_.get(), table, &wanted, &value);
    return code == MDB_BAD_VALSIZE ? MDB_NOTFOUND : touched(code, value);
  });
  return found ? std::optional(view_of(value)) : std::nullopt;
}

void Transaction::put(Table table, std::string_view key, std::string_view value) {
  MDB_val raw_key = value_of(key);
  MDB_val raw_value = value_of(value);
  attempt("write", [&] { return mdb_put(transaction_.get(), table, &raw_key, &raw_value, 0); });
}

void Transaction::erase(Table table, std::string_view key) {
  MDB_val raw_key = value_of(key);
  attempt("write", [&] { return mdb_del(transaction_.get(), table, &raw_key, nullptr); });
}

std::uint64_t Transaction::count(Table table) const {
  MDB_stat facts{};
  attempt("measure", [&] { return mdb_stat(transaction_.get(), table, &facts); });
  return facts.ms_entries;
}

std::uint64_t Transaction::bytes(Table table) const {
  MDB_stat facts{};
  attempt("measure", [&] { return mdb_stat(transaction_.get(), table, &facts); });
  return (facts.ms_branch_pages + facts.ms_leaf_pages + facts.ms_overflow_pages) * facts.ms_psize;
}

void Transaction::scan(Table table, std::string_view first, const Visit& visit) const {
  Cursor cursor(*this, table);
  bool more = cursor.move(first.empty() ? MDB_FIRST : MDB_SET_RANGE, first);
  while (more && cursor.visit(visit)) more = cursor.move(MDB_NEXT);
}

void Transaction::scan_back(Table table, std::string_view end, const Visit& visit) const {
  Cursor cursor(*this, table);
  bool more = cursor.move(!end.empty() && cursor.move(MDB_SET_RANGE, end) ? MDB_PREV : MDB_LAST);
  while (more && cursor.visit(visit)) more = cursor.move(MDB_PREV);
}

void Transaction::commit() {
  const bool done = attempt("commit to", [&] {
    const int code = mdb_txn_commit(transaction_.get());
    // LMDB frees the transaction even when the commit fails, but not when it never returns.
    [[maybe_unused]] const MDB_txn* freed = transaction_.release();
    return code;
  });
  if (!done) check(MDB_CORRUPTED, "commit to");
}

}  // namespace driftd::lmdb
