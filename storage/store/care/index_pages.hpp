#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

// Reads LMDB's file without LMDB, which stops at a damaged page and cannot get round it.
namespace driftd {

struct IndexDamage {
  /// The table that lacks entries for it; empty if it is in LMDB's own bookkeeping.
  std::string table;
  std::string what;
  /// What was read may be the state before the last commit.
  bool set_back = false;
};

using TakeEntry =
    std::function<void(const std::string& table, std::string_view key, std::string_view value)>;

/// Gives every entry that can be reached, and with `dig` also those below a damaged branch, which
/// is only safe while nothing writes. To read beside a writer, hold a reading transaction. It
/// throws only what `take` throws.
std::vector<IndexDamage> read_index_pages(const std::filesystem::path& file, bool dig,
                                          const TakeEntry& take);

}  // namespace driftd
