#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct MDB_env;
struct MDB_txn;

// The little of LMDB that the store needs. Failures are storage Errors with LMDB's reason,
// and a page that makes no sense is a damaged Error.
namespace driftd::lmdb {

/// Numbers as a key that sorts as they do.
std::string key_of(std::initializer_list<std::uint64_t> numbers);
std::uint64_t number_in(std::string_view key, std::size_t index = 0);

using Table = unsigned;

class Environment {
 public:
  Environment(const std::filesystem::path& folder, std::uint64_t map_bytes, bool read_only);

  [[nodiscard]] MDB_env* handle() const { return environment_.get(); }
  [[nodiscard]] std::uint64_t map_bytes() const;
  /// Lets go of what readers that were killed still hold. Until then no page can be reused.
  /// Returns whether there were any.
  bool forget_dead_readers() const;  // NOLINT(modernize-use-nodiscard)
  /// Whether a transaction has met a damaged page.
  [[nodiscard]] bool damaged() const { return damaged_; }
  /// After a failed write of its root page, LMDB refuses everything until it is opened again.
  [[nodiscard]] bool broken() const;

 private:
  friend class Transaction;
  mutable std::atomic<bool> damaged_ = false;
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment_;
};

/// Aborts unless it is committed. A writing one blocks other writers, so keep it short.
class Transaction {
 public:
  enum class Mode { read, write };
  Transaction(const Environment& environment, Mode mode);

  /// Unless it may `create` the table, its absence is damage.
  Table open(const char* name, bool create);

  /// Valid until the next change or the transaction's end.
  [[nodiscard]] std::optional<std::string_view> get(Table table, std::string_view key) const;
  void put(Table table, std::string_view key, std::string_view value);
  void erase(Table table, std::string_view key);

  [[nodiscard]] std::uint64_t count(Table table) const;
  /// Of the pages that it takes up. Those that it has freed do not count.
  [[nodiscard]] std::uint64_t bytes(Table table) const;

  /// Returns whether to go on.
  using Visit = std::function<bool(std::string_view key, std::string_view value)>;
  /// Visits the keys from `first` on; all of them if that is empty.
  void scan(Table table, std::string_view first, const Visit& visit) const;
  /// Visits the keys before `end`, highest first; all of them if that is empty.
  void scan_back(Table table, std::string_view end, const Visit& visit) const;

  /// Returns once the changes are on disk.
  void commit();

 private:
  class Cursor;
  /// Makes a call of LMDB's, and returns whether it found what it sought.
  template <class Call>
  bool attempt(const char* action, Call call) const;

  const Environment* environment_;
  std::unique_ptr<MDB_txn, void (*)(MDB_txn*)> transaction_;
};

}  // namespace driftd::lmdb
