#pragma once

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

// The little of LMDB that the store needs. Failures are storage Errors with LMDB's reason.
namespace driftd::lmdb {

/// Numbers as a key that sorts as they do.
std::string key_of(std::initializer_list<std::uint64_t> numbers);
std::uint64_t number_in(std::string_view key, std::size_t index = 0);

class Environment {
 public:
  Environment(const std::filesystem::path& folder, std::uint64_t map_bytes, bool read_only);

  [[nodiscard]] MDB_env* handle() const { return environment_.get(); }
  /// The part of the map that has been used, from 0 to 1.
  [[nodiscard]] double fullness() const;
  /// After a failed write of its root page, LMDB refuses everything until it is opened again.
  [[nodiscard]] bool broken() const;
  /// Writes a consistent copy into an empty folder, while others read and write.
  void copy_to(const std::filesystem::path& folder) const;

 private:
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment_;
};

using Table = unsigned;

/// Aborts unless it is committed. A writing one blocks other writers, so keep it short.
class Transaction {
 public:
  enum class Mode { read, write };
  Transaction(const Environment& environment, Mode mode);

  /// A writing transaction creates the table if need be.
  Table open(const char* name);

  /// Valid until the next change or the transaction's end.
  [[nodiscard]] std::optional<std::string_view> get(Table table, std::string_view key) const;
  void put(Table table, std::string_view key, std::string_view value);
  void erase(Table table, std::string_view key);

  /// Returns whether to go on.
  using Visit = std::function<bool(std::string_view key, std::string_view value)>;
  /// Visits the keys from `first` on; all of them if that is empty.
  void scan(Table table, std::string_view first, const Visit& visit) const;
  /// Visits the keys before `end`, highest first; all of them if that is empty.
  void scan_back(Table table, std::string_view end, const Visit& visit) const;

  /// Returns once the changes are on disk.
  void commit();

 private:
  Mode mode_;
  std::unique_ptr<MDB_txn, void (*)(MDB_txn*)> transaction_;
};

}  // namespace driftd::lmdb
