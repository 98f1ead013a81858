#pragma once

#include <filesystem>
#include <optional>

#include "storage/store/care/verification.hpp"
#include "storage/store/store.hpp"

namespace driftd {

/// Clears away the drafts that killed programs have left in a folder.
void remove_dead_drafts(const std::filesystem::path& folder);

/// A new state folder that is being filled. It appears under its name whole or not at all.
class DraftStore {
 public:
  /// `target` must not exist. It clears away the dead drafts beside it.
  /// Throws a disk_full Error unless there is room for `bytes`, and some to spare.
  DraftStore(const std::filesystem::path& target, std::uint64_t index_bytes, std::uint64_t bytes);
  ~DraftStore();
  DraftStore(const DraftStore&) = delete;
  DraftStore& operator=(const DraftStore&) = delete;

  /// Changes are committed in large batches.
  void put(lmdb::Table table, std::string_view key, std::string_view value);
  /// With all that was put so far.
  Store& store();
  [[nodiscard]] const Store::Tables& tables() const { return tables_; }

  /// Copies the entries of `source` that `wanted` accepts, as they are at one moment.
  using Wanted =
      std::function<bool(lmdb::Table table, std::string_view key, std::string_view value)>;
  void copy_index(const Store& source, const Wanted& wanted, const CarryOn& carry_on);

  /// Closes the store, and returns its state folder under the draft's name.
  const std::filesystem::path& close();
  /// As a copy, which gets an id of its own when a daemon first uses it.
  const std::filesystem::path& close_as_copy();
  /// Call it after closing.
  void publish();

 private:
  std::filesystem::path target_;
  std::filesystem::path draft_;
  std::optional<Store> store_;
  Store::Tables tables_{};
  std::optional<lmdb::Transaction> batch_;
  std::size_t batch_bytes_ = 0;
};

}  // namespace driftd
